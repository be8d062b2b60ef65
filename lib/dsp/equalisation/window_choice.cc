// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/equalisation/window_choice.h"

#include <algorithm>

namespace gr::sefdm::dsp
{

namespace
{
//! Two spare samples of guard at each end hold most of the tails of a fractional delay.
constexpr int ample_room = 4;
//! Noise is taken to be at most 70 dB below the signal, so that the scores stay finite.
constexpr double least_noise = 1e-7;
//! What is left of an echo that is subtracted, if one decision in 100 is wrong on one axis.
constexpr double left_of_echo = 0.02;
//! In noise variances a subcarrier: windows that score within this differ by under 0.01 dB.
constexpr double as_good = 0.002;
} // namespace

sample_window nominal_window(const waveform& w)
{
    if (w.guard == guard_kind::cp)
        return {w.guard_len, w.symbol_len};
    return {0, w.symbol_period()};
}

window_choice choose_window(const waveform& w, const symbol_response& response,
                            const channel_taps& channel, double noise_var, bool cancels_echo)
{
    const sample_window nominal = nominal_window(w);
    // Where the guard holds the whole channel with room to spare, the middle of that room is best.
    const bool guarded = w.guard == guard_kind::zp || (w.has_guard() && w.orthogonal());
    if (const int room = w.guard_len - (channel.size() - 1); guarded && room >= ample_room)
        return {{nominal.start + channel.first - room / 2, nominal.len}, 0};

    const std::vector<double> profile = response.power_profile(channel);
    const auto power = [&](int n) {
        const int i = n - channel.first;
        return i >= 0 && i < static_cast<int>(profile.size()) ? profile[i] : 0.0;
    };
    const int period = w.symbol_period();
    const double peak = *std::max_element(profile.begin(), profile.end());
    if (!(peak > 0 && std::isfinite(peak)))
        return {nominal, 0};

    // Both in noise variances: a neighbour's power is lost outright, while a sample of the symbol
    // itself is worth about its capacity, as the detector can do without a few.
    const double noise = std::max(noise_var, least_noise * peak),
                 echo_weight = cancels_echo ? left_of_echo : 1;
    const auto worth = [&](int n) {
        return std::log1p(power(n) / noise) -
               (power(n - period) + echo_weight * power(n + period)) / noise;
    };
    const int earliest = channel.first - (w.guard == guard_kind::zp ? w.guard_len : 0);
    const int latest = channel.last() + nominal.start;
    std::vector<double> scores(latest - earliest + 1);
    for (int i = 1; i < static_cast<int>(scores.size()); i++)
        scores[i] = scores[i - 1] + worth(earliest + i - 1 + nominal.len) - worth(earliest + i - 1);

    // Of starts that are as good, the middle one leaves most room for errors in the timing.
    const int best =
        static_cast<int>(std::max_element(scores.begin(), scores.end()) - scores.begin());
    const double good = scores[best] - as_good * w.subcarriers;
    int from = best, to = best;
    while (from > 0 && scores[from - 1] >= good)
        from--;
    while (to + 1 < static_cast<int>(scores.size()) && scores[to + 1] >= good)
        to++;

    window_choice choice{{earliest + (from + to + 1) / 2, nominal.len}, 0};
    for (int n = choice.window.start; n < std::min(channel.last(), choice.window.end()); n++)
        choice.echo += power(n + period);
    return choice;
}

} // namespace gr::sefdm::dsp
