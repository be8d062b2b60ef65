// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/sync/preamble_matcher.h"

#include <algorithm>

namespace gr::sefdm::dsp
{

namespace
{
//! Caps every share, and so the evidence, where a float's rounding would decide it.
constexpr double nearly_one = 0.9999;
/*!
 * With fewer bins than this, even a clean preamble has too little evidence inside its band. Each
 * missing bin may be made up from the band's power, by about what a bin gives at 10 dB SNR.
 * Without that, over a quarter of six-tone preambles at 3 dB are not sure.
 */
constexpr int ample_bins = 10;
constexpr double evidence_a_bin = 3.5;
/*!
 * A shift whose band has less than this share of the fullest band's energy holds only part of the
 * signal, and so fewer dimensions than the evidence assumes. It is just under three bins of four.
 * Trying such shifts too loses 1 % of a narrow signal's frames in deep fades.
 */
constexpr float least_band_share = 0.72F;
//! Once one path explains this share of the signal, no other shift can explain more.
constexpr double decisive_share = 0.7;
//! In bins: how far noise may carry an offset at the limit of the search beyond it.
constexpr double cfo_slack = 0.25;
//! Rayleigh fading halves the bins that a preamble seems to fill. This allows for worse.
constexpr double fading_allowance = 4;

//! How many bins of equal power would spread `total` energy as unevenly as these do.
SEFDM_VECTORISED double filled_bins(const cf32* spectrum, int bins, float total)
{
    float squares = 0;
#pragma omp simd reduction(+ : squares)
    for (int k = 0; k < bins; k++)
        squares += abs2(spectrum[k]) * abs2(spectrum[k]);
    return static_cast<double>(total) * total / squares;
}
} // namespace

double concentration(double share, double used, double dims)
{
    const double expected = used / dims;
    share = std::min(share, nearly_one);
    if (!(share > expected))
        return 0;
    return used * std::log(expected / share) +
           (dims - used) * std::log((1 - expected) / (1 - share));
}

preamble_matcher::preamble_matcher(const known_preamble& known)
    : d_known(known), d_len(known.half()), d_fft(d_len), d_first(3 * known.narrow.size()),
      d_second(d_first.size()), d_profile(2 * known.narrow.size())
{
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
    const int bins = d_known.band.size(), start = d_len + d_known.band.low + shift;
    cf32* spectrum = d_fft.freq();
    std::copy_n(&d_first[start], bins, spectrum);
    add_scaled(1, &d_second[start], spectrum, bins);
    const float total = energy(spectrum, bins);
    const double filled = filled_bins(spectrum, bins, total);
    multiply_conj(d_known.spectrum.data(), spectrum, spectrum, bins);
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
    // A signal in a few neighbouring bins, such as a tone that starts, gathers in a run by chance.
    // Unless that is allowed for, one carrier leak in ten passes for a preamble.
    const double run_dims = std::min(dims, fading_allowance * filled);
    // The run is as long as the usual guards, a quarter of a half, with a path's spread. Without
    // it, a tenth of the preambles through rich echoes are not sure.
    const int width = d_len / 4 + 2;
    float best = 0;
#pragma omp simd reduction(max : best)
    for (int n = 0; n < d_len; n++)
        best = running[n + width] - running[n] > best ? running[n + width] - running[n] : best;
    const double used = std::max(1.0, run_dims * width / d_len);
    match.likeness = std::max(match.likeness, concentration(best / all, used, run_dims));
    return peak / total;
}

// Fills d_energies with a half's energy in the band at each shift, and returns the greatest.
float preamble_matcher::band_energies(int reach)
{
    const int bins = d_known.band.size();
    d_energies.resize(2 * reach + 1);
    const int lowest = d_len + d_known.band.low - reach;
    const auto bin_energy = [this](int k) { return (abs2(d_first[k]) + abs2(d_second[k])) / 2; };
    d_energies[0] = (energy(&d_first[lowest], bins) + energy(&d_second[lowest], bins)) / 2;
    for (int i = 0; i < 2 * reach; i++)
        d_energies[i + 1] = d_energies[i] + bin_energy(lowest + i + bins) - bin_energy(lowest + i);
    return *std::max_element(d_energies.begin(), d_energies.end());
}

preamble_match preamble_matcher::match(const cf32* x, double least)
{
    preamble_match best;
    const double fraction = load_halves(x);
    if (std::isnan(fraction))
        return best;
    // The mean and the turn between the halves have each used up a dimension.
    const int bins = d_known.band.size(), dims = std::max(bins - 2, 1);
    const int reach = std::min(static_cast<int>(d_known.max_cfo_bins) + 1, d_len / 2 - 1);
    const double least_alike = std::min(-std::expm1(-least / dims), nearly_one);

    const float least_energy = least_band_share * band_energies(reach);

    // Small offsets first, since they are the likely ones and the search may stop early.
    for (int i = 0; i <= 2 * reach; i++) {
        const int shift = i % 2 != 0 ? (i + 1) / 2 : -i / 2;
        const double mean_energy = d_energies[reach + shift];
        if ((std::abs(shift + fraction) > d_known.max_cfo_bins + cfo_slack && shift != 0) ||
            mean_energy < least_energy)
            continue;
        const cf32* first = &d_first[d_len + d_known.band.low + shift];
        const cf32* second = &d_second[d_len + d_known.band.low + shift];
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
                    std::min(evidence_a_bin * (ample_bins - bins),
                             concentration(2 * mean_energy / d_len, 2 * bins, 2 * d_len));
            best.cfo_bins = shift + fraction + std::arg(lagged) / (2 * pi);
        }
        if (share > decisive_share)
            break;
    }
    return best;
}

} // namespace gr::sefdm::dsp
