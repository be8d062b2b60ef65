// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/frontend/band_filter.h"

namespace gr::sefdm::dsp
{

namespace
{
//! One cell of noise in 1e10 has this many times its mean.
constexpr float rise_ratio = 12;
//! From a cell that has risen, a neighbour's skirts reach as far as this many times the background.
//! Leaving them loses about one frame in fifteen beside a neighbour that comes and goes.
constexpr float skirt_ratio = 2;
//! The least of many short averages of noise lies about this far below its mean.
constexpr float valley_bias = 2.5F;
//! Where an offset can carry the signal, it can be this many times the core, which may be in a
//! fade.
constexpr float fade_margin = 6;
//! Beyond that, echoes can shape its sidelobes into humps of up to this share of the core's
//! density, and the sounding symbol of the guard `as` into higher ones.
constexpr float sidelobe_share = 0.1F, sounding_share = 2;
//! An impulse lifts the whole spectrum of two blocks. So a cell stays stopped for longer than that,
//! and the noise's estimate rises only so fast. Otherwise 5 % of frames are lost to impulses beside
//! a neighbour.
constexpr int stopped_blocks = 3;
constexpr float fastest_rise = 1.5F;
//! The median of the mean of four bins of windowed noise, over its expectation.
constexpr float noise_median = 0.86F;

//! A filter rings on both sides of a loud event, which could bury a weak burst next to it. Ringing
//! is told from interference by adding power where it is subtracted.
void subtract_where_it_helps(const cf32* removed, cf32* samples, int n)
{
    constexpr int run = 32;
    // The samples hold all of what is removed where it is interference, and none where it rings.
    constexpr float least_held = 0.2F;
    for (int k = 0; k < n; k += run)
        if (dot(removed + k, samples + k, run).real() > least_held * energy(removed + k, run))
            add_scaled(-1, removed + k, samples + k, run);
}
} // namespace

band_filter::band_filter(const band_plan& plan, const spectrum& look)
    : d_margin_end(static_cast<int>(std::ceil((plan.reach() + plan.spacing) * look.cells()))),
      d_own_share(plan.has_sounding ? sounding_share : sidelobe_share), d_stopped(look.cells()),
      d_background(look.cells() / 2), d_overlap(look.size() / 2)
{
}

void band_filter::restart()
{
    std::fill(d_overlap.begin(), d_overlap.end(), cf32());
    d_noise = 0;
}

band_filter::neighbours band_filter::examine(spectrum& look)
{
    for (int& blocks : d_stopped)
        blocks = std::max(blocks - 1, 0);
    const float floor = look.floor();
    const neighbours below = examine_side(look, -1, floor), above = examine_side(look, 1, floor);
    return {below.power + above.power, (below.power > above.power ? below : above).frequency};
}

band_filter::neighbours band_filter::examine_side(const spectrum& look, int direction, float floor)
{
    const int first = look.core_cells(), end = look.cells() / 2;
    const auto outwards = [direction](int i) { return direction > 0 ? i : -1 - i; };
    const auto smoothed = [&](int i) {
        return (look.mean(outwards(i - 1)) + look.mean(outwards(i)) + look.mean(outwards(i + 1))) /
               3;
    };
    float valley = look.level();
    for (int i = first; i < end; i++) {
        valley = std::min(valley, smoothed(i));
        d_background[i] = std::min(std::max(floor, valley_bias * valley), look.level());
    }

    double power = 0, moment = 0;
    const auto in_skirt = [&](int i) { return smoothed(i) > skirt_ratio * d_background[i]; };
    for (int i = first, done = first; i < end; i = std::max(i + 1, done)) {
        const float own = (i < d_margin_end ? fade_margin : d_own_share) * look.level();
        if (!(look.mean(outwards(i)) > rise_ratio * d_background[i] + own))
            continue;
        int k = i;
        while (k > done && in_skirt(k - 1))
            k--;
        for (done = k; done < end && (done <= i || in_skirt(done)); done++) {
            const int cell = outwards(done);
            d_stopped[wrap(cell, look.cells())] = stopped_blocks;
            power += look.mean(cell);
            moment += look.mean(cell) * look.frequency_of(cell);
        }
    }
    return {power / look.cells(), power > 0 ? moment / power : 0};
}

//! The median density outside the core and the stop band. If little is left there, it is all close
//! to the wanted signal and holds its sidelobes, and the quietest cell is nearer the truth. The
//! spectrum's floor will not do: beside wide neighbours, it loses a sixth of the frames near their
//! threshold.
float band_filter::quiet_density(const spectrum& look)
{
    constexpr std::size_t least_share = 8;
    float quietest = look.level();
    d_quiet.clear();
    for (int cell = look.core_cells(); cell < look.cells() - look.core_cells(); cell++) {
        quietest = std::min(quietest, look.mean(cell));
        if (d_stopped[cell] == 0)
            d_quiet.push_back(look.mean(cell));
    }
    if (d_quiet.size() * least_share < d_stopped.size())
        return quietest;
    const auto middle = d_quiet.begin() + static_cast<std::ptrdiff_t>(d_quiet.size() / 2);
    std::nth_element(d_quiet.begin(), middle, d_quiet.end());
    return std::min(*middle / noise_median, look.level());
}

void band_filter::filter(spectrum& look, cf32* first_half)
{
    const int n = look.size(), hop = n / 2;
    const float quiet = quiet_density(look);
    d_noise = d_noise > 0 ? std::min(quiet, fastest_rise * d_noise) : quiet;
    fft& transform = look.transform();
    cf32* bin = transform.freq();
    for (int cell = 0; cell < look.cells(); cell++) {
        const bool stopped = d_stopped[cell] != 0 && look.mean(cell) > d_noise;
        const float cut = stopped ? 1 - std::sqrt(d_noise / look.mean(cell)) : 0;
        for (int k = 0; k < spectrum::cell_bins; k++)
            *bin++ *= cut / static_cast<float>(n);
    }
    transform.inverse();
    add_scaled(1, transform.time(), d_overlap.data(), hop);
    if (first_half)
        subtract_where_it_helps(d_overlap.data(), first_half, hop);
    std::copy_n(transform.time() + hop, hop, d_overlap.begin());
}

} // namespace gr::sefdm::dsp
