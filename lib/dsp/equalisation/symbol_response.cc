// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/equalisation/symbol_response.h"

#include <algorithm>

namespace gr::sefdm::dsp
{

symbol_response::symbol_response(const waveform& w)
    : d_w(w), d_turns(w.dft_len()), d_terms(2 + 2 * max_edges, w.subcarriers),
      d_work(work_rows, w.subcarriers), d_inverses(1, w.positions())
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
        jumps(0).set(j, scale * (prefix > 0 ? turn(j, q - prefix) : 1.0));
        jumps(1).set(j, -scale * end);
        jumps(2).set(j, prefix > 0 ? scale * (1.0 - end) : 0.0);
    }
    for (int k = 1; k < w.positions(); k++)
        d_inverses[0].set(k, 1.0 / (1.0 - d_turns[k]));
}

cf64 symbol_response::turn(int subcarrier, int samples) const
{
    const int size = static_cast<int>(d_turns.size());
    const int index = d_w.bin(subcarrier) * samples % size;
    return d_turns[index < 0 ? index + size : index];
}

//! Calls visit(j, turn(j, samples)) for every subcarrier, without a division for each.
template <typename Visit>
SEFDM_INLINE void symbol_response::each_turn(int samples, Visit visit) const
{
    const int size = static_cast<int>(d_turns.size()), step = wrap(samples, size);
    int j = 0;
    for (const int end : {d_w.subcarriers / 2, d_w.subcarriers}) // either side of the gap
        for (int index = wrap(d_w.bin(j) * step, size); j < end; j++) {
            visit(j, d_turns[index]);
            index += index + step < size ? step : step - size;
        }
}

void symbol_response::gains(const channel_taps& channel, int shift, cf32* out) const
{
    std::fill_n(out, d_w.subcarriers, cf32());
    for (int i = 0; i < channel.size(); i++)
        if (const cf32 tap = channel.taps[i]; tap != cf32())
            each_turn(shift - channel.first - i,
                      [&](int j, cf64 turn) { out[j] += tap * cf32(turn); });
}

std::vector<symbol_response::event> symbol_response::events(const channel_taps& channel) const
{
    std::vector<int> times;
    times.reserve(d_edges.size() * channel.taps.size());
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

std::vector<double> symbol_response::power_profile(const channel_taps& channel) const
{
    const std::vector<event> all = events(channel);
    // The profile varies slowly with frequency, so a few subcarriers stand for all.
    constexpr int most_probes = 8;
    const int n = d_w.subcarriers, probes = std::min(n, most_probes);
    std::vector<double> levels(all.size());
    for (int probe = 0; probe < probes; probe++) {
        const int j = (2 * probe + 1) * n / (2 * probes);
        const cf64 sizes[] = {jumps(0).get(j), jumps(1).get(j), jumps(2).get(j)};
        cf64 envelope;
        for (std::size_t k = 0; k < all.size(); k++) {
            const auto& [at, taps] = all[k];
            envelope +=
                (sizes[0] * taps[0] + sizes[1] * taps[1] + sizes[2] * taps[2]) * turn(j, -at);
            levels[k] += abs2(envelope) * n / probes;
        }
    }
    std::vector<double> profile(d_edges[1] + channel.size() - 1);
    for (std::size_t k = 0; k + 1 < all.size(); k++)
        std::fill_n(&profile[all[k].at - channel.first], all[k + 1].at - all[k].at, levels[k]);
    return profile;
}

void symbol_response::load_turns(int samples)
{
    const planar::row out = d_work[turn_row];
    each_turn(samples, [&](int j, cf64 turn) { out.set(j, turn); });
}

//! Adds the energy of samples in which no envelope changes.
SEFDM_VECTORISED void symbol_response::hold(int samples)
{
    const planar::row envelopes = d_work[envelope_row];
    double* energies = d_work[energy_row].re;
    const double count = samples;
    for (int j = 0; j < d_w.subcarriers; j += 4)
        simd::store(simd::load(energies + j) + count * power(envelopes.load(j)), energies + j);
}

//! Takes each envelope, a[n] / w^n, past an event before the window or `inside` it.
SEFDM_VECTORISED void symbol_response::cross(const event& next, bool inside)
{
    load_turns(next.at);
    const planar::row turns = d_work[turn_row], envelopes = d_work[envelope_row];
    const int edges = static_cast<int>(d_edges.size());
    for (int j = 0; j < d_w.subcarriers; j += 4) {
        simd::four jump;
        for (int e = 0; e < edges; e++)
            jump = plus(jump, next.taps[e], jumps(e).load(j));
        const simd::four envelope = envelopes.load(j), rotation = turns.load(j);
        const simd::four midway = envelope * rotation + 0.5 * jump;
        for (int e = 0; inside && e < edges; e++)
            echoes(e).store(j, plus(echoes(e).load(j), std::conj(next.taps[e]), midway));
        envelopes.store(j, envelope + jump * conj(rotation));
    }
}

SEFDM_VECTORISED void symbol_response::keep_envelope(int at, planar::row out)
{
    load_turns(at);
    for (int j = 0; j < d_w.subcarriers; j += 4)
        out.store(j, d_work[envelope_row].load(j) * d_work[turn_row].load(j));
}

void symbol_response::set(const channel_taps& channel, sample_window window)
{
    const std::vector<event> all = events(channel);
    d_work.clear();
    for (int e = 0; e < max_edges; e++)
        for (int j = 0; j < d_w.subcarriers; j += 4)
            echoes(e).store(j, {});
    auto next = all.begin();
    for (; next != all.end() && next->at < window.start; ++next)
        cross(*next, false);
    keep_envelope(window.start, entering());
    int since = window.start;
    for (; next != all.end() && next->at < window.end(); since = next++->at) {
        hold(next->at - since);
        cross(*next, true);
    }
    hold(window.end() - since);
    keep_envelope(window.end(), leaving());
}

// Summing conj(a_i) a_j over the window, less itself a sample earlier times conj(w_i) w_j, leaves
// only what the edges inject and what crosses the window's ends.
SEFDM_VECTORISED void symbol_response::band(int width, cf64* out) const
{
    const int n = d_w.subcarriers, edges = static_cast<int>(d_edges.size());
    const planar::row inverses = d_inverses[0];
    for (int i = 0; i < n; i++, out += width + 1) {
        cf64 gains[2 + 2 * max_edges] = {std::conj(entering().get(i)),
                                         -std::conj(leaving().get(i))};
        for (int e = 0; e < edges; e++) {
            gains[2 + 2 * e] = std::conj(echoes(e).get(i));
            gains[3 + 2 * e] = std::conj(jumps(e).get(i));
        }
        const int last = std::min(width, n - 1 - i);
        out[0] = column_energy(i);
        // Beyond `near`, the gap lies between subcarriers i and i + k.
        const int near = d_w.dc_gap > 0 && i < n / 2 ? std::min(last, n / 2 - 1 - i) : last;
        for (int k = 1; k <= last;) {
            simd::four even, odd;
            for (int t = 0; t < 2 + 2 * edges; t += 2) {
                even = plus(even, gains[t], d_terms[t].load(i + k));
                odd = plus(odd, gains[t + 1], d_terms[t + 1].load(i + k));
            }
            const int end = k <= near ? near : last;
            const simd::four values = (even + odd) * inverses.load(k <= near ? k : k + d_w.dc_gap);
            for (int lane = 0; lane < 4; lane++)
                if (k + lane <= end)
                    out[k + lane] = {values.re[lane], values.im[lane]};
            k = std::min(k + 4, end + 1);
        }
        std::fill(out + last + 1, out + width + 1, cf64());
    }
}

} // namespace gr::sefdm::dsp
