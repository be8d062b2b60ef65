// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/common/simd.h"
#include "dsp/detection/method.h"

#include <algorithm>

namespace gr::sefdm::dsp
{

namespace
{
constexpr int rounds = 20;
//! The step times G's largest eigenvalue: 2 diverges, and power iteration underestimates.
constexpr float stable_step = 1.7F;
constexpr int power_iterations = 8;
//! With priors: a limit that keeps the division by 1 less it tame, and a step that does not ring.
constexpr float most_repeated = 0.5F, damping = 0.5F;

/*!
 * Cancels interference in rounds. A value snaps to its level unless it lies in a strip around a
 * decision boundary, and the strips narrow to nothing by the last round.
 */
class iterative final : public method
{
public:
    iterative(int size, const axis& levels, const detector_options& /*options*/)
        : d_size(size), d_axis(levels), d_gains(size), d_weights(size), d_x(size), d_residual(size)
    {
    }

    void prepare(const problem& p) override
    {
        d_problem = &p;
        d_gains = p.gains;
        // The rounds diverge unless the step is below 2 over the largest eigenvalue of G with
        // its columns normalised, which power iteration finds. A chirp holds some of every
        // eigenvector.
        for (int k = 0; k < d_size; k++)
            d_x[k] = cf32(phasor(0.309 * k * k));
        float largest = 1;
        for (int round = 0; round < power_iterations; round++) {
            const float scale = 1 / std::sqrt(energy(d_x.data(), d_size) + faintest);
            for (int k = 0; k < d_size; k++)
                d_x[k] *= scale * std::sqrt(d_gains[k]);
            p.model->apply(d_x.data(), d_residual.data());
            for (int k = 0; k < d_size; k++)
                d_x[k] = d_residual[k] * static_cast<float>(std::sqrt(d_gains[k]) / p.unit);
            largest = std::sqrt(energy(d_x.data(), d_size));
            if (round == 0)
                d_neighbours_share = 1 - 1 / std::max(largest * largest, 1.0F);
        }
        d_step = largest > stable_step ? stable_step / largest : 1;
    }

    void detect(const cf32* z, cf32* levels, float* llr) override
    {
        for (int k = 0; k < d_size; k++)
            levels[k] = d_step * d_gains[k] * z[k];
        for (int round = 0; round <= rounds; round++) {
            const float reach = static_cast<float>(round) / rounds;
            const auto snap = [&](float value) {
                const float x = std::clamp(value, -d_axis.top, d_axis.top);
                const float level = simd::nearest_level(x, d_axis.top);
                return std::abs(x - level) <= reach ? level : x;
            };
            for (int k = 0; k < d_size; k++)
                d_x[k] = {snap(levels[k].real()), d_axis.count == 2 ? snap(levels[k].imag()) : 0};
            d_problem->residual(z, d_x.data(), d_residual.data());
            for (int k = 0; k < d_size; k++)
                levels[k] = d_x[k] + d_step * d_gains[k] * d_residual[k];
        }
        if (llr) {
            weigh(residual_power());
            d_axis.demap(levels, d_weights.data(), llr, d_size);
        }
    }

    /*!
     * Here the rounds cancel posterior means. The part of each that only repeats its own estimate
     * is taken out first, as in expectation propagation: it would come back through the neighbours,
     * and a bit's prior would count twice.
     */
    void detect_with_prior(const cf32* z, const priors& prior, cf32* levels,
                           float* extrinsic) override
    {
        const float noise = 1 / d_problem->llr_scale;
        d_x = prior.means();
        for (int round = 0;; round++) {
            d_problem->residual(z, d_x.data(), d_residual.data());
            // A point's own error is in the residual, but not in its estimate.
            weigh(noise + (residual_power() - noise) * d_neighbours_share);
            for (int k = 0; k < d_size; k++)
                levels[k] = d_x[k] + d_gains[k] * d_residual[k];
            if (round == rounds)
                break;
            float repeated = 0;
            for (int k = 0; k < d_size; k++) {
                const priors::belief point = prior.posterior(k, levels[k], d_weights[k]);
                d_residual[k] = point.mean;
                repeated += point.variance * d_weights[k];
            }
            repeated =
                std::min(2 * repeated / static_cast<float>(d_axis.count * d_size), most_repeated);
            for (int k = 0; k < d_size; k++) {
                const cf32 news = (d_residual[k] - repeated * levels[k]) / (1 - repeated);
                d_x[k] += damping * d_step * (news - d_x[k]);
                if (d_axis.count == 1)
                    d_x[k].imag(0);
            }
        }
        prior.demap(levels, d_weights.data(), extrinsic);
    }

private:
    //! Wrong decisions leave more in the residual than the noise, and that counts as noise too.
    float residual_power() const
    {
        float left = 0;
        for (int k = 0; k < d_size; k++) {
            const cf32 r = d_residual[k];
            left += d_gains[k] * (d_axis.count == 2 ? abs2(r) : 2 * r.real() * r.real());
        }
        return std::max(left / static_cast<float>(d_size), 1 / d_problem->llr_scale);
    }

    void weigh(float error_var)
    {
        const float scale = 1 / error_var;
        for (int k = 0; k < d_size; k++)
            d_weights[k] = scale * d_problem->columns[k];
    }

    int d_size;
    axis d_axis;
    const problem* d_problem = nullptr;
    float d_step = 1;
    float d_neighbours_share = 0; //!< of the power that an error puts into the residual
    std::vector<float> d_gains, d_weights;
    cvec d_x, d_residual;
};

const method_registration registered_iterative("iterative", construct<iterative>);
} // namespace

} // namespace gr::sefdm::dsp
