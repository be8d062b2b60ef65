// SPDX-License-Identifier: GPL-3.0-or-later
// The detectors that estimate each subcarrier and then decide it alone.
#include "dsp/detection/band_ldl.h"
#include "dsp/detection/method.h"

#include <algorithm>

namespace gr::sefdm::dsp
{

namespace
{
//! The neighbours that the matched filter counts as noise. Those further off add under 2 % to it.
constexpr int counted_neighbours = 64;
//! What a double resolves of a column's energy: zero forcing's ridge.
constexpr double resolution = 1e-12;

//! Exact for orthogonal columns, and otherwise the matched filter.
class matched final : public method
{
public:
    matched(int size, const axis& levels, const detector_options& /*options*/)
        : d_size(size), d_axis(levels), d_weights(size), d_prior_weights(size)
    {
    }

    void prepare(const problem& p) override
    {
        d_problem = &p;
        d_orthogonal = p.model->diagonal();
        if (!d_orthogonal)
            d_gram.load(*p.model, std::min(d_size - 1, counted_neighbours), p.unit,
                        d_axis.count == 1);
        weigh(nullptr, d_weights);
    }

    void detect(const cf32* z, cf32* levels, float* llr) override
    {
        const float* gains = d_problem->gains.data();
        for (int k = 0; k < d_size; k++)
            levels[k] = gains[k] * z[k];
        if (llr)
            d_axis.demap(levels, d_weights.data(), llr, d_size);
    }

    void detect_with_prior(const cf32* z, const priors& prior, cf32* levels,
                           float* extrinsic) override
    {
        if (d_orthogonal)
            detect(z, levels, nullptr);
        else
            d_problem->lone_estimates(z, prior.means().data(), levels);
        weigh(prior.variances().data(), d_prior_weights);
        prior.demap(levels, d_prior_weights.data(), extrinsic);
    }

private:
    //! The neighbours count as noise, each by its variance, which is 1 if `variances` is null.
    void weigh(const float* variances, std::vector<float>& weights) const
    {
        const problem& p = *d_problem;
        for (int k = 0; k < d_size; k++)
            weights[k] = p.llr_scale * p.columns[k];
        if (d_orthogonal)
            return;
        const double noise = std::max(p.noise_var, noise_floor);
        for (int k = 0; k < d_size; k++) {
            double leak = 0;
            const int end = std::min(d_size, k + d_gram.width + 1);
            for (int j = std::max(0, k - d_gram.width); j < end; j++)
                leak += j == k ? 0 : abs2(d_gram.either(k, j)) * (variances ? variances[j] : 1);
            weights[k] *=
                static_cast<float>(noise / (noise + leak * p.gains[k] * 2 / d_axis.count));
        }
    }

    int d_size;
    axis d_axis;
    const problem* d_problem = nullptr;
    bool d_orthogonal = false;
    band_matrix d_gram;
    std::vector<float> d_weights, d_prior_weights;
};

/*!
 * (G + C)^-1 z without its bias. For MMSE, C is the noise variance over each point's variance. For
 * zero forcing it is next to 0, which leaves no interference for a prior to cancel.
 */
class linear final : public method
{
public:
    linear(int size, const axis& levels, const detector_options& options)
        : d_size(size), d_axis(levels), d_mmse(options.method == detector_kind::mmse),
          d_ridge(size), d_gains(size), d_weights(size), d_x(size)
    {
    }

    void prepare(const problem& p) override
    {
        d_problem = &p;
        factor(nullptr);
    }

    void detect(const cf32* z, cf32* levels, float* llr) override
    {
        if (d_factored_for_prior)
            factor(nullptr);
        estimate(z, levels);
        if (llr)
            d_axis.demap(levels, d_weights.data(), llr, d_size);
    }

    void detect_with_prior(const cf32* z, const priors& prior, cf32* levels,
                           float* extrinsic) override
    {
        if (d_mmse) {
            factor(prior.variances().data());
            d_problem->residual(z, prior.means().data(), levels);
            estimate(levels, levels);
            add_scaled(1, prior.means().data(), levels, d_size);
        } else {
            estimate(z, levels);
        }
        prior.demap(levels, d_weights.data(), extrinsic);
    }

private:
    //! `variances` is null without a prior.
    void factor(const float* variances)
    {
        const problem& p = *d_problem;
        const double noise = d_axis.mmse_ridge(std::max(p.noise_var, noise_floor));
        const double plain = d_mmse ? d_axis.mmse_ridge(p.noise_var) : 0;
        for (int k = 0; k < d_size; k++)
            d_ridge[k] = variances ? ridge_with_prior(noise, variances[k])
                                   : std::max(plain, resolution * p.columns[k] + faintest);
        d_factored_for_prior = variances != nullptr;
        d_matrix.load(*p.model, d_size - 1, p.unit, d_axis.count == 1);
        d_factor.factor(d_matrix, d_ridge);
        d_factor.invert(d_matrix);
        for (int k = 0; k < d_size; k++) {
            // The estimate is `share` times the point, plus an error of variance `error`.
            const double inverse = d_matrix(k, k).real(), share = 1 - d_ridge[k] * inverse;
            const double error =
                (variances ? noise : std::max(noise, d_ridge[k])) * inverse * share;
            const bool present = share > resolution;
            d_gains[k] = present ? 1 / share : 0;
            d_weights[k] = static_cast<float>(
                present ? d_axis.step * d_axis.step * d_axis.count / 2 * share * share / error : 0);
        }
    }

    //! `levels` may be z.
    void estimate(const cf32* z, cf32* levels)
    {
        std::copy_n(z, d_size, d_x.begin());
        d_factor.solve(d_x.data());
        for (int k = 0; k < d_size; k++)
            levels[k] = cf32(d_gains[k] * d_x[k]);
    }

    int d_size;
    axis d_axis;
    bool d_mmse, d_factored_for_prior = false;
    const problem* d_problem = nullptr;
    band_matrix d_matrix;
    band_ldl d_factor;
    std::vector<double> d_ridge, d_gains;
    std::vector<float> d_weights;
    std::vector<cf64> d_x;
};

const method_registration registered_linear[] = {
    {"matched", construct<matched>}, {"zf", construct<linear>}, {"mmse", construct<linear>}};
} // namespace

} // namespace gr::sefdm::dsp
