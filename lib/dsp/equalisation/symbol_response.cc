// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/equalisation/symbol_response.h"

#include <algorithm>

namespace gr::sefdm::dsp
{

symbol_response::symbol_response(const waveform& w)
    : d_w(w), d_turns(w.dft_len()), d_columns(w.subcarriers)
{
    for (std::size_t k = 0; k < d_turns.size(); k++)
        d_turns[k] = phasor(static_cast<double>(k) / static_cast<double>(d_turns.size()));

    const int q = w.symbol_len, prefix = w.guard == guard_kind::cp ? w.guard_len : 0;
    d_edges = {0, prefix + q};
    if (prefix > 0)
        d_edges.push_back(prefix);
    const double scale = 1 / std::sqrt(q);
    for (int j = 0; j < w.subcarriers; j++) {
        const cf64 end = turn(j, q);
        d_columns[j].jumps = {scale * (prefix > 0 ? turn(j, q - prefix) : 1.0), -scale * end,
                              prefix > 0 ? scale * (1.0 - end) : 0.0};
    }
}

cf64 symbol_response::turn(int subcarrier, int samples) const
{
    const int size = static_cast<int>(d_turns.size());
    const int index = d_w.bin(subcarrier) * samples % size;
    return d_turns[index < 0 ? index + size : index];
}

void symbol_response::gains(const channel_taps& channel, int shift, cf32* out) const
{
    const int size = static_cast<int>(d_turns.size());
    std::fill_n(out, d_w.subcarriers, cf32());
    for (int i = 0; i < channel.size(); i++) {
        if (channel.taps[i] == cf32())
            continue;
        const int step = wrap(shift - channel.first - i, size);
        int index = wrap(d_w.bin(0) * step, size);
        for (int j = 0; j < d_w.subcarriers; j++) {
            out[j] += channel.taps[i] * cf32(d_turns[index]);
            index += index + step < size ? step : step - size;
        }
    }
}

std::vector<symbol_response::event> symbol_response::events(const channel_taps& channel) const
{
    std::vector<int> times;
    for (const int edge : d_edges)
        for (int i = 0; i < channel.size(); i++)
            if (channel.taps[i] != cf32())
                times.push_back(edge + channel.first + i);
    std::sort(times.begin(), times.end());
    times.erase(std::unique(times.begin(), times.end()), times.end());

    std::vector<event> all(times.size());
    for (std::size_t k = 0; k < times.size(); k++) {
        all[k].at = times[k];
        for (std::size_t e = 0; e < d_edges.size(); e++)
            if (const int i = times[k] - d_edges[e] - channel.first; i >= 0 && i < channel.size())
                all[k].taps[e] = channel.taps[i];
    }
    return all;
}

namespace
{
template <typename Values>
cf64 combine(const Values& a, const Values& b)
{
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2];
}
} // namespace

std::vector<double> symbol_response::power_profile(const channel_taps& channel) const
{
    const std::vector<event> all = events(channel);
    // The profile varies slowly with frequency, so a few subcarriers stand for all.
    const int n = d_w.subcarriers, probes = std::min(n, 8);
    std::vector<double> levels(all.size());
    for (int probe = 0; probe < probes; probe++) {
        const int j = (2 * probe + 1) * n / (2 * probes);
        cf64 envelope;
        for (std::size_t k = 0; k < all.size(); k++) {
            envelope += combine(d_columns[j].jumps, all[k].taps) * turn(j, -all[k].at);
            levels[k] += abs2(envelope) * n / probes;
        }
    }
    std::vector<double> profile(d_edges[1] + channel.size() - 1);
    for (std::size_t k = 0; k + 1 < all.size(); k++)
        std::fill_n(&profile[all[k].at - channel.first], all[k + 1].at - all[k].at, levels[k]);
    return profile;
}

void symbol_response::set(const channel_taps& channel, sample_window window)
{
    const std::vector<event> all = events(channel);
    for (int j = 0; j < d_w.subcarriers; j++) {
        column& c = d_columns[j];
        c.echoes = {};
        c.energy = 0;
        cf64 envelope; // a[n] / w^n
        auto next = all.begin();
        for (; next != all.end() && next->at < window.start; ++next)
            envelope += combine(c.jumps, next->taps) * turn(j, -next->at);
        c.entering = envelope * turn(j, window.start);

        int since = window.start;
        for (; next != all.end() && next->at < window.end(); ++next) {
            const cf64 jump = combine(c.jumps, next->taps), rotation = turn(j, next->at);
            const cf64 midway = envelope * rotation + jump / 2.0;
            for (int e = 0; e < max_edges; e++)
                c.echoes[e] += std::conj(next->taps[e]) * midway;
            c.energy += abs2(envelope) * (next->at - since);
            envelope += jump * std::conj(rotation);
            since = next->at;
        }
        c.energy += abs2(envelope) * (window.end() - since);
        c.leaving = envelope * turn(j, window.end());
    }
}

// Summing conj(a_i) a_j over the window, less itself a sample earlier times conj(w_i) w_j, leaves
// only what the edges inject and what crosses the window's ends.
void symbol_response::band(int width, cf64* out) const
{
    const int n = d_w.subcarriers, edges = static_cast<int>(d_edges.size());
    std::fill_n(out, static_cast<std::size_t>(n) * (width + 1), cf64());
    std::vector<cf64> inverses(std::min(width + 1, n));
    for (std::size_t k = 1; k < inverses.size(); k++)
        inverses[k] = 1.0 / (1.0 - d_turns[k]);

    for (int i = 0; i < n; i++, out += width + 1) {
        const column& a = d_columns[i];
        out[0] = a.energy;
        for (int k = 1; k <= width && i + k < n; k++) {
            const column& b = d_columns[i + k];
            cf64 total = std::conj(a.entering) * b.entering - std::conj(a.leaving) * b.leaving;
            for (int e = 0; e < edges; e++)
                total += std::conj(a.jumps[e]) * b.echoes[e] + std::conj(a.echoes[e]) * b.jumps[e];
            out[k] = total * inverses[k];
        }
    }
}

} // namespace gr::sefdm::dsp
