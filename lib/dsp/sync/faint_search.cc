// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/sync/faint_search.h"

namespace gr::sefdm::dsp
{

namespace
{
//! With more bins than this, the gate opens wherever a header could be read.
constexpr int few_bins = 24;
/*!
 * Contrast is the narrow stream's power over what white noise of the full stream's power would give
 * it. With the lagged product added, noise has a contrast of 1 + (0.9 +- 0.75) / sqrt(half). It
 * passes this limit one time in ten, and a preamble at 3 dB SNR in its band at nearly every turn.
 */
constexpr double contrast_margin = 2.1;
//! Above this SNR in the narrow stream, the gate opens and there is no need for a look.
constexpr double gate_snr = 2.5;
//! The share of a signal in the band that summing keeps.
constexpr double kept_by_summing = 0.9;
//! A preamble at 3 dB SNR in 12 bins gives about 30. Noise passes once in 1e6 samples.
constexpr double least_evidence = 9;
//! The first look is up to a quarter of a half off, and its frequency is rougher.
constexpr double least_rough_evidence = 6.5;
//! Such a preamble's path has 0.8 of the energy in its band, or less beside a carrier leak. The
//! best path through data has about 0.3.
constexpr float least_purity = 0.42F, least_rough_purity = 0.3F;
//! A shift is tried if its band has this share of the fullest band's energy.
constexpr float least_shift_share = 0.85F;
} // namespace

bool faint_search::suits(const known_preamble& known)
{
    return known.factor > 1 && known.band.size() <= few_bins;
}

faint_search::faint_search(const known_preamble& known)
    : d_known(known), d_half(known.half()),
      d_least_contrast(1 + contrast_margin / std::sqrt(d_half)),
      d_most_contrast((1 + gate_snr) / (1 + gate_snr / (kept_by_summing * known.factor))),
      d_fft(d_half), d_bins(3 * known.narrow.size()),
      d_energies(2 * std::min(static_cast<int>(std::lround(known.max_cfo_bins)), d_half / 2 - 1) +
                 1)
{
}

bool faint_search::worth_a_look(double wide, double narrow, double lagged) const
{
    const double white = wide * d_known.factor;
    return narrow + lagged > d_least_contrast * white && narrow < d_most_contrast * white;
}

sighting faint_search::look(const stream_buffer& x, std::int64_t near)
{
    const path rough = strongest_path(x.at(near));
    if (rough.evidence < least_rough_evidence || rough.purity < least_rough_purity)
        return {};
    const std::int64_t start = near + rough.lag;
    const path found = strongest_path(x.at(start));
    if (found.evidence < least_evidence || found.purity < least_purity || std::abs(found.lag) > 1)
        return {};
    // Half a preamble matches too. The whole one has its own turn, two looks later.
    if (strongest_path(x.at(start + d_half)).evidence > found.evidence)
        return {};
    return {sighting::kind::doubtful, start, found.cfo_bins, 0};
}

// Adds the halves in phase, and correlates the sum with the known half at each whole-bin shift.
faint_search::path faint_search::strongest_path(const cf32* x)
{
    const auto len = static_cast<float>(d_half);
    const cf32 means[] = {sum(x, d_half) / len, sum(x + d_half, d_half) / len};
    const cf64 lagged(dot(x, x + d_half, d_half) - len * std::conj(means[0]) * means[1]);
    const double total = energy(x, d_half, means[0]) + energy(x + d_half, d_half, means[1]);
    const double size = std::sqrt(abs2(lagged)), fraction = std::arg(lagged) / (2 * pi);
    if (!(size > 0 && std::isfinite(size + total)))
        return {};
    const cf32 back(std::conj(lagged) / size);
    d_fft.load(x, d_half);
    add_scaled(back, x + d_half, d_fft.time(), d_half);
    // Scaled so that a path's power is its share of the halves' energy.
    rotate(d_fft.time(), means[0] + back * means[1], 1 / std::sqrt(2 * d_half * total),
           -fraction / d_half, d_fft.time(), d_half);
    d_fft.forward();
    for (int copy = 0; copy < 3; copy++)
        std::copy_n(d_fft.freq(), d_half, &d_bins[copy * d_half]);

    const int bins = d_known.band.size(), shifts = static_cast<int>(d_energies.size());
    const cf32* lowest = &d_bins[d_half + d_known.band.low - shifts / 2];
    d_energies[0] = energy(lowest, bins);
    for (int i = 1; i < shifts; i++)
        d_energies[i] = d_energies[i - 1] + abs2(lowest[i - 1 + bins]) - abs2(lowest[i - 1]);
    const float least_energy =
        least_shift_share * *std::max_element(d_energies.begin(), d_energies.end());

    path best;
    float share = 0;
    std::fill(d_fft.freq() + bins, d_fft.freq() + d_half, cf32());
    for (int i = 0; i < shifts; i++) {
        if (d_energies[i] < std::max(least_energy, share))
            continue;
        multiply_conj(d_known.spectrum.data(), lowest + i, d_fft.freq(), bins);
        d_fft.inverse();
        const cf32* delays = d_fft.time();
        for (int n = 0; n < d_half; n++)
            if (const float power = abs2(delays[n]); power > share) {
                share = power;
                const int shift = i - shifts / 2;
                best = {0, power / d_energies[i], shift + fraction,
                        n > d_half / 2 ? n - d_half : n};
            }
    }
    best.evidence = concentration(share, 1, 2 * d_half - 2);
    return best;
}

} // namespace gr::sefdm::dsp
