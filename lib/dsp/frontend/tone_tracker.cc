// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/frontend/tone_tracker.h"

namespace gr::sefdm::dsp
{

namespace
{
//! The variance of a tone's phase step in one hop, for each filter: from a crystal's to that of a
//! tone a tenth of a bin wide. Its frequency is taken to drift with the square of this.
constexpr std::array<double, 4> wander = {1e-8, 1e-5, 1e-3, 1e-1};
//! Filters are compared over about 30 hops, and a less steady one must win by more than chance.
constexpr double cost_memory = 0.97, handicap = 3;
} // namespace

tone_tracker::tone_tracker(const tone_fit& fit, double position, int hop) : d_hop(hop)
{
    // A straight line fitted under a Hann window: its slope has this many times the variance of its
    // middle, over the square of its length.
    constexpr double slope_variance = 52;
    const double hops = 1.0 * fit.length / hop, ahead = (position - fit.centre) / hop;
    const double p11 = slope_variance * fit.variance / (hops * hops);
    d_filters.fill(
        {fit.at(position), fit.frequency, fit.variance + p11 * ahead * ahead, p11 * ahead, p11, 0});
}

void tone_tracker::predict()
{
    const double common = frequency();
    const cf64 turn = phasor(common * d_hop);
    for (std::size_t i = 0; i < d_filters.size(); i++) {
        filter& f = d_filters[i];
        const double step = wander[i] * abs2(f.amplitude);
        f.amplitude *= turn * phasor((f.frequency - common) * d_hop);
        f.p00 += 2 * f.p01 + f.p11 + step;
        f.p01 += f.p11;
        f.p11 += wander[i] * step;
    }
}

void tone_tracker::update(cf64 measured, double variance)
{
    for (filter& f : d_filters) {
        const cf64 surprise = measured - f.amplitude;
        const double expected = f.p00 + variance;
        const double gain = f.p00 / expected, slope_gain = f.p01 / expected;
        const double angle =
            (surprise * std::conj(f.amplitude)).imag() / (abs2(f.amplitude) + f.p00);
        f.amplitude += gain * surprise;
        f.frequency += slope_gain * angle / (2 * pi * d_hop);
        f.p11 = std::max(f.p11 - slope_gain * f.p01, 0.0);
        f.p01 *= 1 - gain;
        f.p00 = gain * variance;
        f.cost = cost_memory * f.cost + abs2(surprise) / expected + std::log(expected);
    }
    const auto rank = [this](std::size_t i) {
        return d_filters[i].cost + handicap * static_cast<double>(i);
    };
    for (std::size_t i = 0; i < d_filters.size(); i++)
        if (rank(i) < rank(d_best))
            d_best = i;
}

} // namespace gr::sefdm::dsp
