// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/frontend/click_remover.h"

namespace gr::sefdm::dsp
{

namespace
{
//! Bounds the work on one block.
constexpr int max_fits = 8;
//! A click's peak over the mean of the weighted block. The window's middle has 8/3 of that mean, so
//! noise passes once in 1e5 samples.
constexpr double peak_ratio = 30;
//! A click has this many times the power of the wanted signal, whose symbols' edges are clicks too.
constexpr double signal_ratio = 2;
//! A shape is subtracted if it explains this many times what a whitened bin holds on average.
constexpr float significant = 6;
//! A shape adds nothing to those before it if less than this share of its energy is new.
constexpr float least_novelty = 1e-7F;
//! An edge's splatter is that of a few tones, spread over the neighbour's band, that start there.
//! Each one more takes about 8 dB off the error, for a neighbour a quarter of its width away.
constexpr int poles_a_side = 4;
//! A neighbour's band is where the density is at least this share of its greatest.
constexpr float band_share = 0.1F;
//! Keeps the weights finite where the spectrum is empty, as a share of the signal's level.
constexpr float least_density = 1e-8F;
} // namespace

click_remover::click_remover(const band_plan& plan, const spectrum& look)
    : d_width(plan.width), d_transform(look.size()), d_delay(look.size(), 1), d_weight(look.size()),
      d_whitened(look.size()), d_fitted(look.size())
{
    rotate(d_delay.data(), 0, 1, -1.0 / look.size(), d_delay.data(), d_delay.size());
}

int click_remover::remove(spectrum& look, cf32* removed)
{
    const int n = look.size();
    std::vector<int> seen;
    int impulses = 0;
    for (int i = 0; i < max_fits && look.level() > 0; i++) {
        weigh(look);
        const peak found = find_peak();
        // A click raised the weights' own densities, so a second fit to it is better than the
        // first.
        const bool again = std::any_of(seen.begin(), seen.end(),
                                       [&](int at) { return std::abs(at - found.at) <= 1; });
        if (!(found.ratio > peak_ratio &&
              (again || found.power > signal_ratio * look.level() * d_width)))
            break;
        const bool edge = subtract(look, found.at, removed);
        if (edge) { // what the first fit leaves of it is too faint for a peak
            weigh(look);
            subtract(look, found.at, removed);
        }
        impulses += !again && !edge && found.at >= n / 4 && found.at < 3 * n / 4 ? 1 : 0;
        seen.push_back(found.at);
    }
    return impulses;
}

void click_remover::weigh(spectrum& look)
{
    const cf32* bins = look.transform().freq();
    for (int cell = 0; cell < look.cells(); cell++) {
        const double density =
            (1.0 * look.mean(cell - 1) + look.mean(cell) + look.mean(cell + 1)) / 3;
        const auto weight = static_cast<float>(
            1 / std::sqrt((density + 1.0 * least_density * look.level()) * look.size()));
        for (int k = cell * look.cell_bins(); k < (cell + 1) * look.cell_bins(); k++) {
            d_weight[k] = weight;
            d_whitened[k] = weight * bins[k];
        }
    }
}

click_remover::peak click_remover::find_peak()
{
    const int n = d_transform.size();
    double gain = 0;
    for (int k = 0; k < n; k++) {
        d_transform.freq()[k] = d_weight[k] * d_whitened[k];
        gain += 1.0 * d_weight[k] * d_weight[k];
    }
    d_transform.inverse();
    double greatest = 0, total = 0;
    int at = 0;
    for (int k = 0; k < n; k++) {
        const double power = abs2(cf64(d_transform.time()[k]));
        total += power;
        if (power > greatest) {
            greatest = power;
            at = k;
        }
    }
    return {at, greatest * n / total, greatest / (gain * gain)};
}

//! Damped tones across the strongest band on each side of the core, if it is above the signal.
std::vector<cf32> click_remover::edge_poles(const spectrum& look) const
{
    std::vector<cf32> poles;
    const int core = look.core_cells(), half = look.cells() / 2;
    for (const auto& [from, to] : {std::pair{core, half}, {-half, -core}}) {
        float greatest = 0;
        for (int cell = from; cell < to; cell++)
            greatest = std::max(greatest, look.mean(cell));
        if (!(band_share * greatest > look.level()))
            continue;
        int low = from, high = to;
        while (look.mean(low) < band_share * greatest)
            low++;
        while (look.mean(high - 1) < band_share * greatest)
            high--;
        const double middle = 0.5 * (low + high) / look.cells();
        const double radius = 0.5 * (high - low) / look.cells();
        const double damping = std::exp(-2 * pi * std::max(radius / 8, 1.0 / look.size()));
        for (int i = 0; i < poles_a_side; i++) // Chebyshev's nodes
            poles.emplace_back(damping *
                               phasor(middle + radius * std::cos(pi * (i + 0.5) / poles_a_side)));
    }
    return poles;
}

//! Fits the click at one sample, and moves it to `removed`. Returns whether it was an edge.
bool click_remover::subtract(spectrum& look, int at, cf32* removed)
{
    const int n = look.size();
    d_shapes.clear();
    std::fill(d_fitted.begin(), d_fitted.end(), cf32());
    fit_shape(at, 0, 0);
    const float least = significant * energy(d_whitened.data(), n) / static_cast<float>(n);
    bool edge = false;
    // An edge lies between two samples, and the peak may be on either.
    fit_shape(at - 1, 0, least);
    fit_shape(at + 1, 0, least);
    for (const cf32 pole : edge_poles(look))
        edge |= fit_shape(at, pole, least);
    for (int k = 0; k < n; k++)
        d_transform.freq()[k] = d_fitted[k] / (d_weight[k] * static_cast<float>(n));
    d_transform.inverse();
    add_scaled(-1, d_transform.time(), look.transform().time(), n);
    add_scaled(1, d_transform.time(), removed, n);
    look.refresh();
    return edge;
}

//! Fits pole^(k - at) from sample `at` on, which for a pole of 0 is an impulse. Returns whether it
//! explained more energy than `least`, and was kept.
bool click_remover::fit_shape(int at, cf32 pole, float least)
{
    const int n = d_transform.size();
    const std::size_t earlier = d_shapes.size();
    d_shapes.resize(earlier + n);
    cf32* shape = &d_shapes[earlier];
    for (int k = 0; k < n; k++) {
        const cf32 divisor = 1.0F - pole * d_delay[k];
        shape[k] = d_weight[k] / d_weight[0] / abs2(divisor) * std::conj(divisor);
    }
    rotate(shape, 0, 1, -1.0 * at / n, shape, n);
    const float whole = energy(shape, n);
    for (std::size_t i = 0; i < earlier; i += n)
        add_scaled(-dot(&d_shapes[i], shape, n), &d_shapes[i], shape, n);
    const float novel = energy(shape, n);
    if (!(novel > least_novelty * whole)) {
        d_shapes.resize(earlier);
        return false;
    }
    rotate(shape, 0, 1 / std::sqrt(novel), 0, shape, n);
    const cf32 amount = dot(shape, d_whitened.data(), n);
    if (!(abs2(amount) > least))
        return false;
    add_scaled(-amount, shape, d_whitened.data(), n);
    add_scaled(amount, shape, d_fitted.data(), n);
    return true;
}

} // namespace gr::sefdm::dsp
