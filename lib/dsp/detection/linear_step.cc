// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/detection/linear_step.h"

#include <algorithm>
#include <numeric>

namespace gr::sefdm::dsp
{

namespace
{

//! Up to here the MMSE filter, whose cost is cubic, takes less time than the rest of a round.
constexpr int most_mmse = 64;
//! The band of G that is summed for the matched filter's interference.
constexpr int summed_band = 32;
//! A filter is kept until the ridge has moved by this factor, which costs under 0.03 dB.
constexpr double ridge_slack = 1.7;
//! Below this ridge the filter would amplify a float's rounding; above the other it is matched.
constexpr double least_ridge = 1e-3, most_ridge = 8;
//! No estimate is trusted beyond 50 dB, or from a column 120 dB under the mean.
constexpr float least_error_var = 1e-5F;
constexpr double faintest_gain = 1e-12;
constexpr float unknown = 1e30F;

SEFDM_VECTORISED void finish(const cf32* means, const cf32* errors, const float* scales,
                             cf32* estimates, int n)
{
    for (int i = 0; i < n; i++)
        estimates[i] = means[i] + scales[i] * errors[i];
}

SEFDM_VECTORISED void weigh(const float* interference, const float* noise_gains, const float* v,
                            float noise_var, float* weights, int n)
{
    for (int i = 0; i < n; i++)
        weights[i] = 1 / (v[i] * interference[i] + noise_var * noise_gains[i] + least_error_var);
}

float mean_of(const std::vector<float>& values)
{
    return std::accumulate(values.begin(), values.end(), 0.0F) / static_cast<float>(values.size());
}

} // namespace

linear_step::linear_step(int size, bool real)
    : d_size(size), d_real(real), d_work(size), d_filtered(size), d_scales(size),
      d_interference(size), d_noise_gains(size)
{
}

void linear_step::set_model(gram_model& model)
{
    d_model = &model;
    d_gram.load(model, 0, 1, true);
    d_unit = std::accumulate(d_gram.values.begin(), d_gram.values.end(), cf64()).real() / d_size;
    if (!(d_unit > 1e-30 && d_unit < 1e30)) {
        d_unit = 0;
        return;
    }
    d_mmse = d_size <= most_mmse && !model.diagonal();
    d_gram.load(model, model.diagonal() ? 0 : std::min(d_size - 1, d_mmse ? d_size : summed_band),
                d_unit, d_real);
    d_ridge = 0;
    if (!d_mmse)
        prepare_matched();
}

void linear_step::prepare_matched()
{
    // G's tails fall as 1 / k, so as much power lies beyond the band as in its outer half.
    const int width = d_gram.width, outer = width < d_size - 1 ? width / 2 : width;
    std::fill(d_interference.begin(), d_interference.end(), 0);
    for (int i = 0; i < d_size; i++)
        for (int k = 1; k <= std::min(width, d_size - 1 - i); k++) {
            const auto power = static_cast<float>(abs2(d_gram(i, i + k)) * (k > outer ? 2 : 1));
            d_interference[i] += power;
            d_interference[i + k] += power;
        }
    for (int i = 0; i < d_size; i++) {
        const double gain = d_gram(i, i).real();
        const bool present = gain > faintest_gain;
        d_scales[i] = d_noise_gains[i] = present ? static_cast<float>(1 / (gain * d_unit)) : 0;
        d_interference[i] =
            present ? static_cast<float>(d_interference[i] / (gain * gain)) : unknown;
    }
}

void linear_step::set_ridge(double ridge)
{
    if (!d_mmse || d_unit == 0)
        return;
    ridge = ridge / d_unit > least_ridge ? std::min(ridge / d_unit, most_ridge) : least_ridge;
    if (ridge < d_ridge * ridge_slack && d_ridge < ridge * ridge_slack)
        return;
    d_ridge = ridge;
    prepare_mmse();
}

// With W = (G + c)^-1, the filter leaves W G = 1 - c W of the points, and W - c W^2 of the noise.
void linear_step::prepare_mmse()
{
    std::vector<double> ridges(d_size, d_ridge);
    d_factor.factor(d_gram, ridges);
    d_factor.invert(d_inverse);
    const double c = d_ridge = ridges.front();
    d_filter.resize(static_cast<std::size_t>(d_size) * d_size);
    d_columns.resize(d_size);
    for (int i = 0; i < d_size; i++) {
        d_columns[i] = i * d_size;
        double others = 0;
        for (int j = 0; j < d_size; j++) {
            const cf64 entry = d_inverse.either(j, i);
            d_filter[i * d_size + j] = cf32(entry);
            others += j != i ? abs2(entry) : 0;
        }
        const double own = d_inverse(i, i).real(), gain = 1 - c * own;
        const bool present = gain > faintest_gain;
        const double scale = present ? 1 / gain : 0;
        d_scales[i] = static_cast<float>(scale);
        d_interference[i] = present ? static_cast<float>(c * c * others * scale * scale) : unknown;
        d_noise_gains[i] =
            static_cast<float>(std::max(own * gain - c * others, 0.0) * scale * scale / d_unit);
    }
}

void linear_step::run(const cf32* z, const cf32* means, const float* v, float noise_var,
                      cf32* estimates, float* weights)
{
    if (d_unit > 0 && d_mmse) {
        // W (z - G mean) = W (z + c mean) - mean, which needs no product with G.
        std::fill(d_work.begin(), d_work.end(), cf32());
        add_scaled(static_cast<float>(1 / d_unit), z, d_work.data(), d_size);
        add_scaled(static_cast<float>(d_ridge), means, d_work.data(), d_size);
        weighted_sum(d_work.data(), d_columns.data(), d_size, d_filter.data(), d_filtered.data(),
                     d_size);
        add_scaled(-1, means, d_filtered.data(), d_size);
    } else if (d_unit > 0) {
        std::copy_n(z, d_size, d_filtered.begin());
        if (energy(means, d_size) > 0) {
            d_model->apply(means, d_work.data());
            add_scaled(-1, d_work.data(), d_filtered.data(), d_size);
        }
    }
    finish(means, d_filtered.data(), d_scales.data(), estimates, d_size);
    weigh(d_interference.data(), d_noise_gains.data(), v, noise_var, weights, d_size);
    if (!(d_unit > 0 && energy(estimates, d_size) < unknown && noise_var < unknown)) {
        std::fill_n(estimates, d_size, cf32());
        std::fill_n(weights, d_size, 0);
    }
}

float linear_step::mean_interference() const { return mean_of(d_interference); }
float linear_step::mean_noise_gain() const { return mean_of(d_noise_gains); }

} // namespace gr::sefdm::dsp
