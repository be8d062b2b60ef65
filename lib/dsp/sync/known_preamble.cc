// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/sync/known_preamble.h"

#include "dsp/common/fft.h"
#include "dsp/common/names.h"
#include "dsp/common/simd.h"

namespace gr::sefdm::dsp
{

namespace
{
//! The gate cuts a half into eight parts. The upper limit only bounds memory.
constexpr int min_half = 8, max_half = 1 << 16;
//! Halves may differ by this share of their energy, as they do when stored as 8-bit integers.
constexpr double unlike_halves = 1e-3;
//! The mean and the turn between halves use up two bins, and fewer than two more show no delay.
constexpr int min_bins = 4;
constexpr double default_cfo_bins = 4;
//! Outside the band, on each side, lies at most this share of the energy, and of an average bin's.
constexpr float skirt_of_all = 0.002F, skirt_of_bin = 0.2F;
//! In cycles a narrow sample. At this frequency, summing loses at most 1.8 dB.
constexpr double narrow_edge = 0.35;
//! A narrow half keeps at least two samples for each part of the gate.
constexpr int min_narrow_half = 16;
//! A squared correlation at which a preamble cannot be told from a shifted copy of itself.
constexpr float ambiguous = 0.9F;

//! The preamble's first half, at unit power.
cvec checked_half(const cvec& preamble)
{
    const std::size_t half = preamble.size() / 2;
    if (preamble.size() % 2 != 0 || half < min_half || half > max_half)
        refuse("preamble has ", preamble.size(), " samples; it must have an even number from ",
               2 * min_half, " to ", 2 * max_half);
    double power = 0, difference = 0;
    for (std::size_t n = 0; n < half; n++) {
        power += abs2(cf64(preamble[n]));
        difference += abs2(cf64(preamble[n] - preamble[n + half]));
    }
    if (!(power > 0 && std::isfinite(power + difference)))
        refuse("preamble must be finite and not all zero");
    if (difference > unlike_halves * power)
        refuse("preamble must be two identical halves");
    cvec unit(half);
    rotate(preamble.data(), 0, std::sqrt(half / power), 0, unit.data(), half);
    return unit;
}

double checked_cfo_bins(double max_cfo, int half_len)
{
    if (!(max_cfo <= 0.5))
        refuse("max_cfo is ", max_cfo, "; it must be at most 0.5 cycles a sample");
    return max_cfo < 0 ? std::min(default_cfo_bins, half_len / 4.0) : max_cfo * half_len;
}

//! The most samples that can be summed into one while the band, at any offset, still passes.
int decimation_for(int half_len, bin_range band, double max_cfo_bins)
{
    if (band.size() < min_bins)
        refuse("preamble is a tone or little more; it must fill at least ", min_bins,
               " bins of a half");
    const double edge = std::max(-band.low, band.high) + max_cfo_bins;
    int factor = std::max(
        1, static_cast<int>(std::min(narrow_edge / edge, 1.0 / min_narrow_half) * half_len));
    while (half_len % factor != 0)
        factor--;
    return factor;
}

bin_range occupied_bins(const cvec& half)
{
    const int len = static_cast<int>(half.size());
    fft transform(len);
    transform.load(half.data(), len);
    transform.forward();
    const float skirt = std::min(skirt_of_all, skirt_of_bin / static_cast<float>(len)) *
                        energy(transform.freq(), len);
    const auto edge = [&](int bin, int step) {
        for (float seen = 0;; bin += step) {
            seen += abs2(transform.freq()[wrap(bin, len)]);
            if (seen > skirt)
                return bin;
        }
    };
    return {edge(-(len / 2), 1), edge(len - 1 - len / 2, -1)};
}

//! A chirp over the whole band is the same a bin away and later, so no search could tell.
bool hides_whole_bins(const cvec& spectrum, fft& transform)
{
    const int len = transform.size();
    if (static_cast<int>(spectrum.size()) != len)
        return false;
    for (int k = 0; k < len; k++)
        transform.freq()[k] = std::conj(spectrum[k]) * spectrum[(k + 1) % len];
    transform.inverse();
    return std::any_of(transform.time(), transform.time() + len,
                       [](cf32 x) { return abs2(x) > ambiguous; });
}

//! Four sums of neighbours, from the eight samples in a and b.
SEFDM_INLINE simd::floats pair_sums(const simd::floats& a, const simd::floats& b)
{
    return __builtin_shufflevector(a, b, 0, 1, 4, 5, 8, 9, 12, 13) +
           __builtin_shufflevector(a, b, 2, 3, 6, 7, 10, 11, 14, 15);
}
} // namespace

known_preamble::known_preamble(const cvec& preamble, double max_cfo)
    : wide(checked_half(preamble)), rms(std::abs(dot(wide.data(), preamble.data(), wide.size())) /
                                        static_cast<float>(wide.size())),
      band(occupied_bins(wide)), max_cfo_bins(checked_cfo_bins(max_cfo, wide_half())),
      factor(decimation_for(wide_half(), band, max_cfo_bins)), narrow(wide.size() / factor),
      spectrum(band.size())
{
    decimate(wide.data(), factor, narrow.data(), narrow.size());
    fft transform(half());
    transform.load(narrow.data(), half());
    transform.forward();
    for (int k = 0; k < band.size(); k++)
        spectrum[k] = transform.freq()[wrap(band.low + k, half())];
    const float norm = std::sqrt(energy(spectrum.data(), spectrum.size()));
    for (cf32& bin : spectrum)
        bin /= norm;
    if (hides_whole_bins(spectrum, transform))
        max_cfo_bins = 0;
}

// Every path adds in pairs, so that a sum does not depend on where the stream was cut.
SEFDM_VECTORISED void decimate(const cf32* x, int factor, cf32* out, std::size_t n)
{
    using simd::load;
    std::size_t k = 0;
    for (; factor == 2 && k + 4 <= n; k += 4, x += 8)
        simd::store(pair_sums(load(x), load(x + 4)), out + k);
    for (; factor == 4 && k + 4 <= n; k += 4, x += 16)
        simd::store(
            pair_sums(pair_sums(load(x), load(x + 4)), pair_sums(load(x + 8), load(x + 12))),
            out + k);
    for (; k < n; k++, x += factor) {
        cf32 total = factor % 2 != 0 ? x[factor - 1] : cf32();
        for (int i = 0; i + 1 < factor; i += 2)
            total += x[i] + x[i + 1];
        out[k] = total;
    }
}

} // namespace gr::sefdm::dsp
