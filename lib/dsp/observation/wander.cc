// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/observation/wander.h"

#include <algorithm>

namespace gr::sefdm::dsp
{

wander::wander(const cf32* model, const cf32* y, int n, int pieces)
    : d_piece_len(static_cast<double>(n) / pieces), d_gains(pieces)
{
    constexpr double never_zero = 1e-30;
    std::vector<double> energies(pieces);
    const auto middle = [&](int p) { return (p + 0.5) * d_piece_len - n / 2.0; };

    // A line through the phases, each weighed by its piece's energy as it arrived.
    double weight = never_zero, time = 0, time2 = 0, phase = 0, moment = 0, unwrapped = 0;
    for (int p = 0; p < pieces; p++) {
        const int from = n * p / pieces, len = n * (p + 1) / pieces - from;
        energies[p] = energy(model + from, len) + never_zero;
        d_gains[p] = cf64(dot(model + from, y + from, len)) / energies[p];
        d_total_energy += energies[p];
        unwrapped += std::arg(p > 0 ? d_gains[p] * std::conj(d_gains[p - 1]) : d_gains[p]);
        const double heard = energies[p] * abs2(d_gains[p]), t = middle(p);
        weight += heard;
        time += heard * t;
        time2 += heard * t * t;
        phase += heard * unwrapped;
        moment += heard * t * unwrapped;
    }
    d_leverage = std::max(time2 - time * time / weight, never_zero);
    d_turn = (moment - time * phase / weight) / d_leverage;

    cf64 mean;
    for (int p = 0; p < pieces; p++) {
        d_gains[p] *= phasor(-d_turn * middle(p) / (2 * pi));
        mean += d_gains[p] * (energies[p] / d_total_energy);
    }
    for (int p = 0; p < pieces; p++)
        d_rest_energy += energies[p] * abs2(d_gains[p] - mean);
}

void wander::apply(cf32* x, int from, int to) const
{
    const int last = static_cast<int>(d_gains.size()) - 1;
    for (int n = from; n < to; n++) {
        // Straight lines join the pieces' middles, and go on to the ends of the outer pieces.
        const double at = std::clamp((n + 0.5) / d_piece_len - 0.5, -0.5, last + 0.5);
        const int p = std::clamp(static_cast<int>(at), 0, last - 1);
        x[n] *= cf32(d_gains[p] + (at - p) * (d_gains[p + 1] - d_gains[p]));
    }
}

} // namespace gr::sefdm::dsp
