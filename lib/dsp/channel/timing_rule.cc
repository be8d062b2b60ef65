// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/channel/timing_rule.h"

#include <algorithm>

namespace gr::sefdm::dsp
{

namespace
{
constexpr int quarters = 4;

//! The group delay, averaged by power over the data band, which is all that every frame sounds.
double mean_delay(const waveform& w, const channel_taps& channel)
{
    constexpr int probes = 32;
    const double width =
        std::min(1.0, std::max(w.subcarriers, 8) / static_cast<double>(w.dft_len()));
    const double half_gap = w.dc_gap / (2.0 * w.dft_len());
    double moment = 0, power = 0;
    for (int probe = 0; probe < probes; probe++) {
        const double place = (probe + 0.5) / probes - 0.5;
        const cf64 step = phasor(-width * place - std::copysign(half_gap, place));
        cf64 turn = 1, gain, weighted;
        for (int i = 0; i < channel.size(); i++, turn *= step) {
            const cf64 path = cf64(channel.taps[i]) * turn;
            gain += path;
            weighted += path * static_cast<double>(i);
        }
        moment += (std::conj(gain) * weighted).real();
        power += abs2(gain);
    }
    const double delay = power > 0 && std::isfinite(power + moment) ? moment / power : 0;
    return channel.first + std::clamp(delay, -1.0, static_cast<double>(channel.size()));
}
} // namespace

aligned_window place_aligned_window(const waveform& w, const channel_taps& channel)
{
    const auto position = static_cast<int>(std::floor(quarters * (mean_delay(w, channel) + 0.5)));
    const int code = wrap(position, quarters);
    return {(position - code) / quarters, code};
}

double find_aligned_window(const waveform& w, const channel_taps& channel, int code)
{
    return mean_delay(w, channel) + 0.5 - (code + 0.5) / quarters;
}

} // namespace gr::sefdm::dsp
