// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/decoding/propagation.h"

#include <algorithm>
#include <utility>

namespace gr::sefdm::dsp
{

namespace
{

//! The next Gaussians take this share of the new values, and the rest from the old. Less is slow,
//! and more overshoots.
constexpr float damping = 0.75F;
//! A posterior that owes more than this to the estimates has nothing of its own to pass on, and
//! dividing them out would only amplify its noise.
constexpr float most_owed = 0.9F;
//! Interference under this share of the noise costs less than 0.1 dB.
constexpr float harmless_interference = 0.02F;
//! A symbol whose errors are this many standard deviations larger than its estimates claim has met
//! something that the observer did not see, such as a burst of interference.
constexpr float surprising_sigmas = 8;
constexpr float least_variance = 1e-6F;
//! With fewer points, a group's averages are too noisy, and with more they hide the fades.
constexpr int group_points = 200;

//! mean += damping ((posterior - owed estimate) / (1 - owed) - mean).
SEFDM_VECTORISED void move_means(const cf32* posterior, const cf32* estimates, const float* owed,
                                 cf32* means, int n)
{
    for (int i = 0; i < n; i++)
        means[i] = (1 - damping) * means[i] +
                   damping / (1 - owed[i]) * (posterior[i] - owed[i] * estimates[i]);
}

SEFDM_VECTORISED void add_posteriors(const float* variances, const float* weights, int n,
                                     float* variance_sums, float* owed_sums, float* counts)
{
#pragma omp simd
    for (int i = 0; i < n; i++) {
        variance_sums[i] += variances[i];
        owed_sums[i] += variances[i] * weights[i];
        counts[i]++;
    }
}

//! Sums over some points.
struct point_sums {
    float surprise = 0; //!< how far the estimates are from the points, over what they claim
    float weight = 0;
};

SEFDM_VECTORISED point_sums sum_points(const cf32* estimates, const float* weights,
                                       const cf32* posterior, const float* variances, int n)
{
    float surprise = 0, weight = 0;
#pragma omp simd reduction(+ : surprise, weight)
    for (int i = 0; i < n; i++) {
        surprise += (abs2(estimates[i] - posterior[i]) + variances[i]) * weights[i];
        weight += weights[i];
    }
    return {surprise, weight};
}

SEFDM_VECTORISED void add_variance(float excess, float* weights, int n)
{
    for (int i = 0; i < n; i++)
        weights[i] /= 1 + excess * weights[i];
}

} // namespace

propagation::propagation(int size, modulation_kind modulation)
    : d_size(size), d_real(modulation == modulation_kind::bpsk), d_mapper(modulation),
      d_step(size, d_real), d_owed(size)
{
}

void propagation::start(const observed_frame& frame, const float* prior, std::size_t known)
{
    const std::size_t points = frame.values.size();
    d_means.clear();
    d_means.resize(points); // which fills far sooner than assign() does
    d_mean_variance = d_real ? 2 : 1;
    d_variances.assign(d_size, d_mean_variance);
    d_estimates.resize(points);
    d_posterior.resize(points);
    d_weights.resize(points);
    d_posterior_variances.resize(points);
    d_excess.assign(frame.count(), 0);
    d_revision = 0;
    d_open = points - known;
    if (known > 0)
        d_mapper.moments(nullptr, nullptr, prior + d_open * d_mapper.bits(), &d_means[d_open],
                         &d_posterior_variances[d_open], known);
}

void propagation::detect(symbol_source& source, const float* prior, float* llr)
{
    const observed_frame& frame = source.frame();
    d_settled = true;
    bool tuned = false;
    for (int k = 0; k < frame.count(); k++) {
        const observed_symbol& symbol = frame.symbols[k];
        const std::size_t at = static_cast<std::size_t>(k) * d_size;
        if (symbol.absent) {
            std::fill_n(&d_estimates[at], d_size, cf32());
            std::fill_n(&d_weights[at], d_size, 0);
            continue;
        }
        const auto [model, revision] = source.model(k);
        if (std::exchange(d_revision, revision) != revision) {
            d_step.set_model(model);
            tuned = false;
        }
        if (!std::exchange(tuned, true)) {
            d_step.set_ridge(symbol.noise_var / d_mean_variance);
            d_settled &= d_mean_variance * d_step.mean_interference() <
                         harmless_interference * symbol.noise_var * d_step.mean_noise_gain();
        }
        d_step.run(frame.z(k), &d_means[at], d_variances.data(), symbol.noise_var, &d_estimates[at],
                   &d_weights[at]);
        if (d_excess[k] > 0)
            add_variance(d_excess[k], &d_weights[at], d_size);
    }
    if (d_real)
        for (cf32& estimate : d_estimates)
            estimate.imag(0);
    d_mapper.extrinsic(d_estimates.data(), d_weights.data(), prior, llr, d_estimates.size());
}

void propagation::update(const observed_frame& frame, const float* prior)
{
    d_mapper.moments(d_estimates.data(), d_weights.data(), prior, d_posterior.data(),
                     d_posterior_variances.data(), d_estimates.size());
    for (auto* sums : {&d_variance_sums, &d_owed_sums, &d_counts})
        sums->assign(d_size, 0);
    for (int k = 0; k < frame.count(); k++) {
        if (frame.symbols[k].absent)
            continue;
        const std::size_t at = static_cast<std::size_t>(k) * d_size;
        const auto open =
            static_cast<int>(std::min<std::size_t>(d_size, d_open - std::min(at, d_open)));
        const point_sums sums = sum_points(&d_estimates[at], &d_weights[at], &d_posterior[at],
                                           &d_posterior_variances[at], open);
        // Such a symbol's estimates are given the variance that they show, which makes it an
        // erasure to the code, and lets a frame of noise come to rest.
        const float expected = static_cast<float>(open) / (d_real ? 2 : 1);
        if (sums.weight > 0 &&
            (d_excess[k] > 0 || sums.surprise > expected + surprising_sigmas * std::sqrt(expected)))
            d_excess[k] = std::max(d_excess[k] + (sums.surprise - expected) / sums.weight, 0.0F);
        add_posteriors(&d_posterior_variances[at], &d_weights[at], open, d_variance_sums.data(),
                       d_owed_sums.data(), d_counts.data());
    }

    const int groups = std::clamp(static_cast<int>(d_open / group_points), 1, d_size);
    for (int g = 0; g < groups; g++)
        update_group(g * d_size / groups, (g + 1) * d_size / groups);
    d_mean_variance =
        std::accumulate(d_variances.begin(), d_variances.end(), 0.0F) / static_cast<float>(d_size);
    for (std::size_t at = 0; at < d_open; at += d_size)
        move_means(&d_posterior[at], &d_estimates[at], d_owed.data(), &d_means[at],
                   static_cast<int>(std::min<std::size_t>(d_size, d_open - at)));
}

void propagation::update_group(int first, int end)
{
    const auto total = [=](const std::vector<float>& sums) {
        return std::accumulate(sums.begin() + first, sums.begin() + end, 0.0F);
    };
    const float scale = (d_real ? 2.0F : 1.0F) / std::max(total(d_counts), 1.0F);
    const float owed = std::min(total(d_owed_sums) * scale, most_owed), before = d_variances[first];
    const float variance =
        before + damping * (total(d_variance_sums) * scale / (1 - owed) - before);
    std::fill_n(&d_owed[first], end - first, owed);
    std::fill_n(&d_variances[first], end - first, std::max(variance, least_variance));
}

void propagation::believe(soft_points& points) const
{
    points.means = d_means;
    points.variances.assign(d_excess.size(), d_mean_variance / (d_real ? 2.0F : 1.0F));
}

bool propagation::surprised() const
{
    constexpr double nearly_all = 0.9;
    const auto count =
        std::count_if(d_excess.begin(), d_excess.end(), [](float x) { return x > 0; });
    return static_cast<double>(count) > nearly_all * static_cast<double>(d_excess.size());
}

} // namespace gr::sefdm::dsp
