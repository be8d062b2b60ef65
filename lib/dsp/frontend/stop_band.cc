// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/frontend/stop_band.h"

namespace gr::sefdm::dsp
{

namespace
{
//! One cell of noise in 1e10 has this many times its mean.
constexpr float rise_ratio = 12;
//! From a cell that has risen, the stop band spreads as far as the spectrum is this many times its
//! background, which takes in the interferer's skirts.
constexpr float skirt_ratio = 2;
//! The least of many short averages of noise lies about this far below its mean.
constexpr float valley_bias = 2.5F;
//! Echoes and chance can lift the wanted signal's sidelobes by this much (15 dB).
constexpr double sidelobe_margin = 30;
//! Where an offset can carry the signal itself, or a sounding is sent, they can be this many times
//! the level in the core, which may be in a fade.
constexpr float fade_margin = 6, sounding_margin = 30;
//! Interference with less than this share of the noise's power costs less than filtering would.
constexpr double harmless_share = 0.5;
//! Each block that shows a cell holds it for this many more, up to the limit.
constexpr int hold_per_block = 16, longest_hold = 1024;
} // namespace

stop_band::stop_band(const band_plan& plan, const spectrum& look)
    : d_has_sounding(plan.has_sounding), d_own_share(look.cells() / 2),
      d_background(look.cells() / 2), d_seen(look.cells()), d_hold(look.cells())
{
    // A subcarrier's sidelobes fall as 1 / sin^2, which sums over the band to two cotangents.
    const double edge = plan.width / 2 + plan.max_cfo + plan.spacing;
    for (int cell = 0; cell < look.cells() / 2; cell++) {
        const double near = look.frequency_of(cell) - edge, far = near + plan.width + plan.spacing;
        const double sidelobes =
            plan.spacing / (2 * pi) *
            (1 / std::tan(pi * (near + plan.spacing)) - 1 / std::tan(pi * far));
        d_own_share[cell] =
            near > 0 ? static_cast<float>(sidelobe_margin * sidelobes) : fade_margin;
    }
}

void stop_band::restart()
{
    std::fill(d_hold.begin(), d_hold.end(), 0);
    d_stopped_cells = 0;
    d_revision++;
}

stop_band::verdict stop_band::examine(spectrum& look, double least_power)
{
    std::fill(d_seen.begin(), d_seen.end(), 0);
    d_power = 0;
    // Most blocks have nothing above the signal's own share, and need no estimate of the noise.
    bool any = false;
    for (int i = look.core_cells(); i < look.cells() / 2; i++)
        any |= std::max(look.mean(i), look.mean(-1 - i)) > d_own_share[i] * look.level();
    if (!any)
        return verdict::clear;

    const float floor = look.floor();
    const side_finding below = examine_side(look, -1, floor), above = examine_side(look, 1, floor);
    if (!(below.power + above.power > std::max(harmless_share * floor, least_power))) {
        std::fill(d_seen.begin(), d_seen.end(), 0);
        return verdict::clear;
    }
    const side_finding& stronger = below.power > above.power ? below : above;
    d_power = below.power + above.power;
    d_frequency = stronger.moment / stronger.power;
    const bool certain = !d_has_sounding || below.beyond_sounding || above.beyond_sounding;
    return certain ? verdict::interfered : verdict::maybe_sounding;
}

stop_band::side_finding stop_band::examine_side(const spectrum& look, int direction, float floor)
{
    const int first = look.core_cells(), end = look.cells() / 2;
    const auto cell_at = [direction](int i) { return direction > 0 ? i : -1 - i; };
    const auto smoothed = [&](int i) {
        return (look.mean(cell_at(i - 1)) + look.mean(cell_at(i)) + look.mean(cell_at(i + 1))) / 3;
    };
    float valley = look.level();
    for (int i = first; i < end; i++) {
        valley = std::min(valley, smoothed(i));
        d_background[i] = std::min(std::max(floor, valley_bias * valley), look.level());
    }

    side_finding found;
    const auto in_skirt = [&](int i) { return smoothed(i) > skirt_ratio * d_background[i]; };
    for (int i = first; i < end; i++) {
        const float excess = look.mean(cell_at(i)) - rise_ratio * d_background[i];
        if (!(excess > d_own_share[i] * look.level()))
            continue;
        found.beyond_sounding |= excess > sounding_margin * look.level();
        if (d_seen[index(cell_at(i))] != 0)
            continue;
        int from = i, to = i + 1;
        while (from > first && in_skirt(from - 1) && d_seen[index(cell_at(from - 1))] == 0)
            from--;
        while (to < end && in_skirt(to))
            to++;
        for (int k = from; k < to; k++) {
            const double power = 1.0 * look.mean(cell_at(k)) / look.cells();
            d_seen[index(cell_at(k))] = 1;
            found.power += power;
            found.moment += power * look.frequency_of(cell_at(k));
        }
    }
    return found;
}

void stop_band::update()
{
    bool changed = false;
    d_stopped_cells = 0;
    for (std::size_t i = 0; i < d_hold.size(); i++) {
        const int hold =
            std::clamp(d_hold[i] + (d_seen[i] != 0 ? hold_per_block : -1), 0, longest_hold);
        changed |= (hold > 0) != (d_hold[i] > 0);
        d_hold[i] = hold;
        d_stopped_cells += hold > 0 ? 1 : 0;
    }
    d_revision += changed ? 1 : 0;
}

} // namespace gr::sefdm::dsp
