// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/sync/preamble_matcher.h"

#include <algorithm>

namespace gr::sefdm::dsp
{

namespace
{
constexpr double nearly_one = 0.9999;
constexpr int ample_bins = 10;

//! The evidence in finding `share` of the energy of `dims` dimensions within `used` of them.
double concentration(double share, double used, double dims)
{
    const double expected = used / dims;
    share = std::min(share, nearly_one);
    if (!(share > expected))
        return 0;
    return used * std::log(expected / share) +
           (dims - used) * std::log((1 - expected) / (1 - share));
}
} // namespace

bin_range occupied_bins(const cvec& half)
{
    const int len = static_cast<int>(half.size());
    fft transform(len);
    transform.load(half.data(), len);
    transform.forward();
    const float skirt = 0.002F * energy(transform.freq(), len);
    const auto edge = [&](int bin, int step) {
        for (float seen = 0;; bin += step) {
            seen += abs2(transform.freq()[wrap(bin, len)]);
            if (seen > std::min(skirt, 100 * skirt / static_cast<float>(len)))
                return bin;
        }
    };
    return {edge(-(len / 2), 1), edge(len - 1 - len / 2, -1)};
}

preamble_matcher::preamble_matcher(const cvec& half, bin_range band, double max_cfo_bins)
    : d_len(static_cast<int>(half.size())), d_band(band), d_max_cfo_bins(max_cfo_bins),
      d_fft(d_len), d_known(band.size()), d_first(3 * half.size()), d_second(3 * half.size()),
      d_profile(2 * half.size())
{
    d_fft.load(half.data(), d_len);
    d_fft.forward();
    for (int k = 0; k < band.size(); k++)
        d_known[k] = d_fft.freq()[wrap(band.low + k, d_len)];
    const float norm = std::sqrt(energy(d_known.data(), d_known.size()));
    for (auto& bin : d_known)
        bin /= norm;

    // A chirp over the whole band is the same a bin away and later, so no search could tell.
    if (band.size() == d_len) {
        for (int k = 0; k < d_len; k++)
            d_fft.freq()[k] = std::conj(d_known[k]) * d_known[(k + 1) % d_len];
        d_fft.inverse();
        if (std::any_of(d_fft.time(), d_fft.time() + d_len, [](cf32 x) { return abs2(x) > 0.9F; }))
            d_max_cfo_bins = 0;
    }
}

// Leaves each half's spectrum three times over, so that any run of bins is contiguous, with the
// fractional offset removed. Returns that offset, or NaN if there is no usable signal.
double preamble_matcher::load_halves(const cf32* x)
{
    const auto len = static_cast<float>(d_len);
    // Removing each half's own mean removes DC, and keeps them alike under a frequency offset.
    const cf32 means[] = {sum(x, d_len) / len, sum(x + d_len, d_len) / len};
    const cf64 lagged(dot(x, x + d_len, d_len) - len * std::conj(means[0]) * means[1]);
    const double fraction = std::arg(lagged) / (2 * pi);
    const double gain = 1 / std::sqrt(static_cast<double>(energy(x, 2 * d_len)));
    if (!std::isfinite(fraction) || !std::isfinite(gain))
        return NAN;
    for (int i = 0; i < 2; i++) {
        rotate(x + i * d_len, means[i], gain * phasor(-i * fraction), -fraction / d_len,
               d_fft.time(), d_len);
        d_fft.forward();
        for (int copy = 0; copy < 3; copy++)
            std::copy_n(d_fft.freq(), d_len, (i ? d_second : d_first).data() + copy * d_len);
    }
    return fraction;
}

// The delay profile at one frequency shift. A lone path shows best as one peak, and a rich channel
// as energy gathered in a short run of delays; a tone or another periodic signal shows as neither.
// Returns the share of the energy that the strongest path explains.
double preamble_matcher::correlate(int shift, preamble_match& match)
{
    const int bins = d_band.size(), start = d_len + d_band.low + shift;
    cf32* spectrum = d_fft.freq();
    std::copy_n(&d_first[start], bins, spectrum);
    add_scaled(1, &d_second[start], spectrum, bins);
    const float total = energy(spectrum, bins);
    multiply_conj(d_known.data(), spectrum, spectrum, bins);
    std::fill(spectrum + bins, spectrum + d_len, cf32());
    d_fft.inverse();

    const cf32* delays = d_fft.time();
    float* running = d_profile.data(); // the energy before each delay, twice around
    float peak = 0, all = 0;
    for (int n = 0; n < d_len; n++) {
        const float power = abs2(delays[n]);
        running[n] = all;
        all += power;
        if (power > peak) {
            peak = power;
            match.lag = n;
        }
    }
    for (int n = 0; n < d_len; n++)
        running[d_len + n] = running[n] + all;

    const double dims = std::max(bins - 1, 2); // one went with the mean
    match.likeness = concentration(peak / total * bins / dims, 1, dims);
    for (const int width : {d_len / 8 + 1, d_len / 4 + 2}) {
        float best = 0;
#pragma omp simd reduction(max : best)
        for (int n = 0; n < d_len; n++)
            best = running[n + width] - running[n] > best ? running[n + width] - running[n] : best;
        const double used = std::max(1.0, dims * width / d_len);
        match.likeness = std::max(match.likeness, concentration(best / all, used, dims));
    }
    return peak / total;
}

preamble_match preamble_matcher::match(const cf32* x, double least)
{
    preamble_match best;
    const double fraction = load_halves(x);
    if (std::isnan(fraction))
        return best;
    const int bins = d_band.size(), dims = std::max(bins - 2, 1);
    const int reach = std::min(static_cast<int>(d_max_cfo_bins) + 1, d_len / 2 - 1);
    const double least_alike = std::min(-std::expm1(-least / dims), nearly_one);

    d_energies.resize(2 * reach + 1);
    const int lowest = d_len + d_band.low - reach;
    const auto bin_energy = [this](int k) { return (abs2(d_first[k]) + abs2(d_second[k])) / 2; };
    d_energies[0] = (energy(&d_first[lowest], bins) + energy(&d_second[lowest], bins)) / 2;
    for (int i = 0; i < 2 * reach; i++)
        d_energies[i + 1] = d_energies[i] + bin_energy(lowest + i + bins) - bin_energy(lowest + i);
    // A band that holds only part of a signal has fewer dimensions than the evidence assumes.
    const float least_energy = 0.72F * *std::max_element(d_energies.begin(), d_energies.end());

    // Small offsets first: once one path explains most of the signal, no other shift can.
    constexpr double decisive = 0.7;
    for (int i = 0; i <= 2 * reach; i++) {
        const int shift = i % 2 != 0 ? (i + 1) / 2 : -i / 2;
        const double mean_energy = d_energies[reach + shift];
        if ((std::abs(shift + fraction) > d_max_cfo_bins + 0.25 && shift != 0) ||
            mean_energy < least_energy)
            continue;
        const cf32* first = &d_first[d_len + d_band.low + shift];
        const cf32* second = &d_second[d_len + d_band.low + shift];
        const cf64 lagged(dot(first, second, bins));
        const double alike = abs2(lagged) / (mean_energy * mean_energy);
        if (!(alike >= least_alike))
            continue;
        preamble_match candidate;
        const double share = correlate(shift, candidate);
        if (candidate.likeness > best.likeness) {
            best = candidate;
            best.alike = alike;
            best.repetition = -dims * std::log1p(-std::min(alike, nearly_one));
            // A signal in the same band passes this test, so it only makes up for missing bins.
            if (bins < ample_bins && bins < d_len)
                best.narrowness =
                    std::min(3.5 * (ample_bins - bins),
                             concentration(2 * mean_energy / d_len, 2 * bins, 2 * d_len));
            best.cfo_bins = shift + fraction + std::arg(lagged) / (2 * pi);
        }
        if (share > decisive)
            break;
    }
    return best;
}

} // namespace gr::sefdm::dsp
