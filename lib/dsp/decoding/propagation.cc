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
constexpr float least_variance = 1e-6F;

//! mean += damping ((posterior - owed estimate) / (1 - owed) - mean).
SEFDM_VECTORISED void move_means(const cf32* posterior, const cf32* estimates, float owed,
                                 cf32* means, std::size_t n)
{
    const float gain = damping / (1 - owed);
    for (std::size_t i = 0; i < n; i++)
        means[i] = (1 - damping) * means[i] + gain * (posterior[i] - owed * estimates[i]);
}

SEFDM_VECTORISED std::pair<float, float> plain_and_weighted_sums(const float* values,
                                                                 const float* weights, int n)
{
    float plain = 0, weighted = 0;
#pragma omp simd reduction(+ : plain, weighted)
    for (int i = 0; i < n; i++) {
        plain += values[i];
        weighted += values[i] * weights[i];
    }
    return {plain, weighted};
}

} // namespace

propagation::propagation(int size, modulation_kind modulation)
    : d_size(size), d_real(modulation == modulation_kind::bpsk), d_mapper(modulation),
      d_step(size, d_real)
{
}

void propagation::start(const observed_frame& frame, const float* prior, std::size_t known)
{
    const std::size_t points = frame.values.size();
    d_means.assign(points, cf32());
    d_variance = d_real ? 2 : 1;
    d_estimates.resize(points);
    d_posterior.resize(points);
    d_weights.resize(points);
    d_posterior_variances.resize(points);
    d_revision = 0;
    d_open = points - known;
    if (known > 0)
        d_mapper.moments(nullptr, nullptr, prior + d_open * d_mapper.bits(), &d_means[d_open],
                         &d_posterior_variances[d_open], known);
}

void propagation::detect(observer& source, const float* prior, float* llr)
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
        gram_model& model = source.model(k);
        if (std::exchange(d_revision, source.revision()) != source.revision()) {
            d_step.set_model(model);
            tuned = false;
        }
        if (!std::exchange(tuned, true)) {
            d_step.set_ridge(symbol.noise_var / d_variance);
            d_settled &= d_variance * d_step.mean_interference() <
                         harmless_interference * symbol.noise_var * d_step.mean_noise_gain();
        }
        d_step.run(frame.z(k), &d_means[at], d_variance, symbol.noise_var, &d_estimates[at],
                   &d_weights[at]);
    }
    if (d_real)
        for (cf32& estimate : d_estimates)
            estimate.imag(0);
    d_mapper.extrinsic(d_estimates.data(), d_weights.data(), prior, llr, d_estimates.size());
}

float propagation::update(const observed_frame& frame, const float* prior)
{
    d_mapper.moments(d_estimates.data(), d_weights.data(), prior, d_posterior.data(),
                     d_posterior_variances.data(), d_estimates.size());
    double variance = 0, owed = 0, count = 0;
    for (int k = 0; k < frame.count(); k++) {
        if (frame.symbols[k].absent)
            continue;
        const std::size_t at = static_cast<std::size_t>(k) * d_size;
        const auto open =
            static_cast<int>(std::min<std::size_t>(d_size, d_open - std::min(at, d_open)));
        const auto [plain, weighted] =
            plain_and_weighted_sums(&d_posterior_variances[at], &d_weights[at], open);
        variance += plain;
        owed += weighted;
        count += open;
    }
    const double scale = (d_real ? 2 : 1) / std::max(count, 1.0);
    const auto mean_variance = static_cast<float>(variance * scale);
    const float share = std::min(static_cast<float>(owed * scale), most_owed);
    move_means(d_posterior.data(), d_estimates.data(), share, d_means.data(), d_open);
    d_variance =
        std::max(d_variance + damping * (mean_variance / (1 - share) - d_variance), least_variance);
    return mean_variance;
}

} // namespace gr::sefdm::dsp
