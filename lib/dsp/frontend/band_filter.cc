// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/frontend/band_filter.h"

#include <array>

namespace gr::sefdm::dsp
{

namespace
{
//! The stop band's edges slope over this many bins, which keeps the filter's response short.
constexpr int slope_bins = 6;
//! Blocks of seeded noise. Each block of the stream takes a run of it from a random start.
constexpr int noise_blocks = 8;
//! The noise's estimate falls at once, but rises by at most this in a block, since what raises it
//! suddenly is nearly always an impulse or the edge of a burst.
constexpr double fastest_rise = 1.25;
//! Clicks that raise the quiet cells by less than this do less harm than the noise.
constexpr double click_rise = 1.5;
//! A strong neighbour has more than this share of the power in the core.
constexpr double strong_share = 0.5;
//! The median of the mean of four bins of windowed noise, over its expectation.
constexpr float noise_median = 0.86F;

SEFDM_VECTORISED void select_bins(cf32* bins, const float* cut, const float* fill,
                                  const cf32* noise, float noise_gain, int n)
{
    const float scale = 1 / static_cast<float>(n);
#pragma omp simd
    for (int k = 0; k < n; k++)
        bins[k] = scale * (cut[k] * bins[k] + noise_gain * fill[k] * noise[k]);
}

//! A filter rings on both sides of a loud event, which could bury a weak burst next to it. Ringing
//! is told from interference by adding power where it is subtracted.
void subtract_where_it_helps(const cf32* removed, cf32* samples, int n)
{
    constexpr int run = 32;
    for (int k = 0; k < n; k += run) {
        // The samples hold all of what is removed where it is interference, half where noise is
        // exchanged for noise, and none where it is ringing.
        constexpr float least_held = 0.2F;
        if (dot(removed + k, samples + k, run).real() > least_held * energy(removed + k, run))
            add_scaled(-1, removed + k, samples + k, run);
    }
}
} // namespace

band_filter::band_filter(const band_plan& plan, const spectrum& look)
    : d_clicks(plan, look), d_cut(look.size()), d_fill(look.size()), d_removed(look.size()),
      d_overlap(look.size() / 2)
{
}

void band_filter::restart()
{
    std::fill(d_overlap.begin(), d_overlap.end(), cf32());
    d_noise = 0;
}

//! The median density outside the core and the stop band. If little is left there, it is all close
//! to the wanted signal and holds its sidelobes, and the quietest cell is nearer the truth.
float band_filter::quiet_density(const spectrum& look, const stop_band& stops)
{
    constexpr std::size_t least_share = 8;
    float quietest = look.level();
    d_quiet.clear();
    for (int cell = look.core_cells(); cell < look.cells() - look.core_cells(); cell++) {
        quietest = std::min(quietest, look.mean(cell));
        if (!stops.stopped(cell))
            d_quiet.push_back(look.mean(cell));
    }
    if (d_quiet.size() * least_share < static_cast<std::size_t>(look.cells()))
        return quietest;
    const auto middle = d_quiet.begin() + static_cast<std::ptrdiff_t>(d_quiet.size() / 2);
    std::nth_element(d_quiet.begin(), middle, d_quiet.end());
    return std::min(*middle / noise_median, look.level());
}

int band_filter::declick(spectrum& look, const stop_band& stops)
{
    std::fill(d_removed.begin(), d_removed.end(), cf32());
    // The surge watch has dealt with any click that no strong neighbour hides or makes.
    double core = 0, all = 0;
    for (int cell = -look.cells() / 2; cell < look.cells() / 2; cell++) {
        all += look.mean(cell);
        core += cell >= -look.core_cells() && cell < look.core_cells() ? look.mean(cell) : 0;
    }
    const double noise = d_noise * look.cells();
    if (stops.empty() || all - core < strong_share * core + noise)
        return 0;
    const bool raised = std::min(quiet_density(look, stops), look.floor()) > click_rise * d_noise;
    return raised ? d_clicks.remove(look, d_removed.data()) : 0;
}

void band_filter::shape(const spectrum& look, const stop_band& stops)
{
    const int n = look.size(), core = look.core_cells() * look.cell_bins();
    std::array<float, slope_bins + 1> cut{}, fill{};
    for (int distance = 0; distance <= slope_bins; distance++) {
        cut[distance] = static_cast<float>(1 + std::cos(pi * distance / (slope_bins + 1))) / 2;
        fill[distance] = std::sqrt(cut[distance] * (2 - cut[distance]));
    }
    std::fill(d_cut.begin(), d_cut.end(), 0);
    std::fill(d_fill.begin(), d_fill.end(), 0);
    for (int cell = look.core_cells(); cell < look.cells() - look.core_cells(); cell++) {
        if (!stops.stopped(cell))
            continue;
        const int first = cell * look.cell_bins(), last = first + look.cell_bins() - 1;
        const int from = stops.stopped(cell - 1) ? first : std::max(first - slope_bins, core);
        const int to = stops.stopped(cell + 1) ? last : std::min(last + slope_bins, n - core - 1);
        for (int bin = from; bin <= to; bin++) {
            const int distance = std::max({first - bin, bin - last, 0});
            d_cut[bin] = std::max(d_cut[bin], cut[distance]);
            d_fill[bin] = std::max(d_fill[bin], fill[distance]);
        }
    }
    d_revision = stops.revision();

    // Random phases will do, since each sample sums many bins.
    while (static_cast<int>(d_seeded_noise.size()) < noise_blocks * n)
        d_seeded_noise.emplace_back(
            phasor(static_cast<double>(d_random()) / std::minstd_rand::max()));
}

void band_filter::filter(spectrum& look, const stop_band& stops, cf32* first_half)
{
    const int n = look.size(), hop = n / 2;
    const double quiet = std::min<double>(quiet_density(look, stops), fastest_rise * look.floor());
    d_noise = d_noise > 0 ? std::min(quiet, fastest_rise * d_noise) : quiet;
    if (d_revision != stops.revision())
        shape(look, stops);

    // Two blocks' noise adds in each sample.
    const auto noise_gain = static_cast<float>(std::sqrt(d_noise * n / 2));
    const cf32* noise = &d_seeded_noise[d_random() % (d_seeded_noise.size() - n)];
    fft& transform = look.transform();
    select_bins(transform.freq(), d_cut.data(), d_fill.data(), noise, noise_gain, n);
    transform.inverse();
    add_scaled(1, transform.time(), d_removed.data(), n);
    add_scaled(1, d_removed.data(), d_overlap.data(), hop);
    if (first_half)
        subtract_where_it_helps(d_overlap.data(), first_half, hop);
    std::copy_n(&d_removed[hop], hop, d_overlap.begin());
}

} // namespace gr::sefdm::dsp
