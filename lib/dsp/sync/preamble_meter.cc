// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/sync/preamble_meter.h"

namespace gr::sefdm::dsp
{

namespace
{
//! The SNRs that are reported lie between -30 dB and the 60 dB that float sums resolve.
constexpr double least_snr = 1e-3, most_snr = 1e6;
//! Keeps the gain finite for a preamble that a frequency offset has made almost all DC.
constexpr double least_beside_dc = 1e-3;

//! Whatever the channel, two halves differ by a turn, a constant and noise. Spoils the second.
double noise_between(cf32* halves, int len, cf64 turn)
{
    cf32* difference = halves + len;
    add_scaled(cf32(-turn), halves, difference, len);
    return (energy(difference, len) - abs2(cf64(sum(difference, len))) / len) / (2 * len - 2);
}

} // namespace

preamble_meter::preamble_meter(const known_preamble& known)
    : d_known(known), d_halves(2 * known.wide.size())
{
}

double preamble_meter::narrow_noise(const cf32* x, double cfo_bins)
{
    std::copy_n(x, 2 * d_known.half(), d_halves.data());
    return noise_between(d_halves.data(), d_known.half(), phasor(cfo_bins));
}

// DC is fitted along with the preamble.
detection preamble_meter::measure(const stream_buffer& wide, std::int64_t start, double cfo_bins)
{
    const int len = d_known.wide_half(), factor = d_known.factor;
    const double cfo = cfo_bins / len;
    const auto count = static_cast<float>(2 * len);
    const cf64 turn = phasor(cfo * len);
    cf32* expected = d_halves.data();
    rotate(d_known.wide.data(), 0, 1, cfo, expected, len);
    rotate(expected, 0, turn, 0, expected + len, len);
    const cf32 mean = sum(expected, 2 * len) / count;
    rotate(expected, mean, 1, 0, expected, 2 * len);
    cf64 best;
    std::int64_t index = start * factor;
    for (std::int64_t n = (start - reach) * factor; n <= (start + reach) * factor; n++) {
        const cf64 match(dot(expected, wide.at(n), 2 * len));
        if (abs2(match) > abs2(best)) {
            best = match;
            index = n;
        }
    }
    const cf32 gain(best / (count * std::max(1.0 - abs2(mean), least_beside_dc)));

    cf32* y = d_halves.data();
    const cf32 dc = sum(wide.at(index), 2 * len) / count - gain * mean;
    rotate(wide.at(index), dc, 1, 0, y, 2 * len);
    const double power = energy(y, 2 * len) / count;
    const double noise = std::max(noise_between(y, len, turn), power / most_snr);
    return {index, cfo, std::abs(gain) / d_known.rms,
            static_cast<float>(10 * std::log10(std::max(power / noise - 1, least_snr)))};
}

} // namespace gr::sefdm::dsp
