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
//! A remembered cell still holds its interferer if its density is within this factor of what it
//! was.
constexpr float same_ratio = 10;
//! A neighbour has gone, or does not matter, if its cells are below this share of the signal's
//! level.
constexpr double present_share = 0.05;

float smoothed_mean(const spectrum& look, int cell)
{
    return (look.mean(cell - 1) + look.mean(cell) + look.mean(cell + 1)) / 3;
}

//! The cell that is i from the centre, above it or below.
int cell_at(int i, int direction) { return direction > 0 ? i : -1 - i; }
} // namespace

stop_band::stop_band(const band_plan& plan, const spectrum& look)
    : d_has_sounding(plan.has_sounding),
      d_margin_end(
          std::min(static_cast<int>(std::ceil(plan.reach() * look.cells())), look.cells() / 2)),
      d_own_share(look.cells() / 2), d_background(look.cells() / 2), d_seen(look.cells()),
      d_stopped(look.cells()), d_hold(look.cells()), d_density(look.cells())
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
    std::fill(d_stopped.begin(), d_stopped.end(), 0);
    d_held_cells = 0;
    d_any_stopped = false;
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
    const auto outwards = [direction](int i) { return cell_at(i, direction); };
    const auto smoothed = [&](int i) { return smoothed_mean(look, outwards(i)); };
    float valley = look.level();
    for (int i = first; i < end; i++) {
        valley = std::min(valley, smoothed(i));
        d_background[i] = std::min(std::max(floor, valley_bias * valley), look.level());
    }

    side_finding found;
    const auto in_skirt = [&](int i) { return smoothed(i) > skirt_ratio * d_background[i]; };
    for (int i = first; i < end; i++) {
        const float excess = look.mean(outwards(i)) - rise_ratio * d_background[i];
        if (!(excess > d_own_share[i] * look.level()))
            continue;
        found.beyond_sounding |= excess > sounding_margin * look.level();
        if (d_seen[index(outwards(i))] != 0)
            continue;
        int from = i, to = i + 1;
        while (from > first && in_skirt(from - 1) && d_seen[index(outwards(from - 1))] == 0)
            from--;
        while (to < end && in_skirt(to))
            to++;
        for (int k = from; k < to; k++) {
            const double power = 1.0 * look.mean(outwards(k)) / look.cells();
            d_seen[index(outwards(k))] = 1;
            found.power += power;
            found.moment += power * look.frequency_of(outwards(k));
        }
    }
    return found;
}

// Where an offset can carry the signal, a stop band must not outstay its neighbour.
void stop_band::free_margin(const spectrum& look, int direction)
{
    double excess = 0;
    for (int i = d_margin_end; i < look.cells() / 2; i++)
        if (const int cell = cell_at(i, direction); d_hold[index(cell)] > 0)
            excess += look.mean(cell) - present_share * look.level();
    for (int i = look.core_cells(); i < d_margin_end && excess <= 0; i++)
        if (const std::size_t k = index(cell_at(i, direction)); d_seen[k] == 0)
            d_hold[k] = std::min(d_hold[k], 1);
}

void stop_band::update(const spectrum& look)
{
    free_margin(look, -1);
    free_margin(look, 1);
    bool changed = false;
    d_held_cells = 0;
    d_any_stopped = false;
    for (int cell = 0; cell < look.cells(); cell++) {
        const bool seen = d_seen[cell] != 0;
        d_hold[cell] = std::clamp(d_hold[cell] + (seen ? hold_per_block : -1), 0, longest_hold);
        const float density = smoothed_mean(look, cell);
        if (seen)
            d_density[cell] = density;
        const bool stop = d_hold[cell] > 0 && density < same_ratio * d_density[cell] &&
                          d_density[cell] < same_ratio * density;
        changed |= stop != stopped(cell);
        d_stopped[cell] = stop ? 1 : 0;
        d_any_stopped |= stop;
        d_held_cells += d_hold[cell] > 0 ? 1 : 0;
    }
    d_revision += changed ? 1 : 0;
}

} // namespace gr::sefdm::dsp
