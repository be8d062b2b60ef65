// SPDX-License-Identifier: GPL-3.0-or-later
// The detectors that estimate each subcarrier and then decide it alone.
#include "dsp/detection/band_ldl.h"
#include "dsp/detection/method.h"

#include <algorithm>

namespace gr::sefdm::dsp
{

namespace
{
class matched final : public method
{
public:
    matched(int size, const axis& levels) : d_axis(levels), d_gains(size), d_weights(size) {}

    void prepare(const problem& p) override
    {
        const int size = p.model->size();
        d_gains = p.gains;
        for (int k = 0; k < size; k++)
            d_weights[k] = p.llr_scale * p.columns[k];
        if (p.model->diagonal())
            return;
        // The neighbours count as noise. Those further off add under 2 % to it.
        d_gram.load(*p.model, std::min(size - 1, 64), p.unit, d_axis.count == 1);
        const double noise = std::max(p.noise_var, noise_floor);
        for (int k = 0; k < size; k++) {
            double leak = 0;
            for (int j = std::max(0, k - d_gram.width); j < std::min(size, k + d_gram.width + 1);
                 j++)
                leak += j == k ? 0 : abs2(d_gram.either(k, j));
            d_weights[k] *=
                static_cast<float>(noise / (noise + leak * d_gains[k] * 2 / d_axis.count));
        }
    }

    void detect(const cf32* z, cf32* levels, float* llr) override
    {
        const auto size = static_cast<int>(d_gains.size());
        for (int k = 0; k < size; k++)
            levels[k] = d_gains[k] * z[k];
        if (llr)
            d_axis.demap(levels, d_weights.data(), llr, size);
    }

private:
    axis d_axis;
    band_matrix d_gram;
    std::vector<float> d_gains, d_weights;
};

//! (G + c I)^-1 z without its bias, where c is the noise variance for MMSE and next to 0 for ZF.
class linear final : public method
{
public:
    linear(int size, const axis& levels, bool mmse)
        : d_size(size), d_axis(levels), d_mmse(mmse), d_ridge(size), d_gains(size), d_weights(size),
          d_x(size)
    {
    }

    void prepare(const problem& p) override
    {
        const double noise = d_axis.mmse_ridge(std::max(p.noise_var, noise_floor));
        for (int k = 0; k < d_size; k++)
            d_ridge[k] = std::max(d_mmse ? d_axis.mmse_ridge(p.noise_var) : 0,
                                  1e-12 * p.columns[k] + faintest);
        d_matrix.load(*p.model, d_size - 1, p.unit, d_axis.count == 1);
        d_factor.factor(d_matrix, d_ridge);
        d_factor.invert(d_matrix);
        for (int k = 0; k < d_size; k++) {
            // The estimate is `share` times the point, plus an error of variance `error`.
            const double inverse = d_matrix(k, k).real(), share = 1 - d_ridge[k] * inverse;
            const double error = std::max(noise, d_ridge[k]) * inverse * share;
            const bool present = share > 1e-12;
            d_gains[k] = present ? 1 / share : 0;
            d_weights[k] = static_cast<float>(
                present ? d_axis.step * d_axis.step * d_axis.count / 2 * share * share / error : 0);
        }
    }

    void detect(const cf32* z, cf32* levels, float* llr) override
    {
        std::copy_n(z, d_size, d_x.begin());
        d_factor.solve(d_x.data());
        for (int k = 0; k < d_size; k++)
            levels[k] = cf32(d_gains[k] * d_x[k]);
        if (llr)
            d_axis.demap(levels, d_weights.data(), llr, d_size);
    }

private:
    int d_size;
    axis d_axis;
    bool d_mmse;
    band_matrix d_matrix;
    band_ldl d_factor;
    std::vector<double> d_ridge, d_gains;
    std::vector<float> d_weights;
    std::vector<cf64> d_x;
};

/*!
 * Cancels interference in rounds. A value snaps to its level unless it lies in a strip around a
 * decision boundary, and the strips narrow to nothing by the last round.
 */
class iterative final : public method
{
public:
    iterative(int size, const axis& levels)
        : d_size(size), d_axis(levels), d_gains(size), d_weights(size), d_x(size), d_residual(size)
    {
    }

    void prepare(const problem& p) override
    {
        d_problem = &p;
        d_gains = p.gains;
        // The rounds diverge unless the step is below 2 over the largest eigenvalue of G with
        // its columns normalised, which power iteration finds.
        for (int k = 0; k < d_size; k++)
            d_x[k] = cf32(phasor(0.309 * k * k));
        float largest = 1;
        for (int round = 0; round < 8; round++) {
            const float scale = 1 / std::sqrt(energy(d_x.data(), d_size) + faintest);
            for (int k = 0; k < d_size; k++)
                d_x[k] *= scale * std::sqrt(d_gains[k]);
            p.model->apply(d_x.data(), d_residual.data());
            for (int k = 0; k < d_size; k++)
                d_x[k] = d_residual[k] * static_cast<float>(std::sqrt(d_gains[k]) / p.unit);
            largest = std::sqrt(energy(d_x.data(), d_size));
        }
        d_step = largest > 1.7F ? 1.7F / largest : 1;
    }

    void detect(const cf32* z, cf32* levels, float* llr) override
    {
        constexpr int rounds = 20;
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
        if (llr)
            soften(levels, llr);
    }

private:
    //! Wrong decisions leave more in the residual than the noise, and that counts as noise too.
    void soften(const cf32* levels, float* llr)
    {
        float left = 0;
        for (int k = 0; k < d_size; k++) {
            const cf32 r = d_residual[k];
            left += d_gains[k] * (d_axis.count == 2 ? abs2(r) : 2 * r.real() * r.real());
        }
        const float scale =
            1 / std::max(left / static_cast<float>(d_size), 1 / d_problem->llr_scale);
        for (int k = 0; k < d_size; k++)
            d_weights[k] = scale * d_problem->columns[k];
        d_axis.demap(levels, d_weights.data(), llr, d_size);
    }

    int d_size;
    axis d_axis;
    const problem* d_problem = nullptr;
    float d_step = 1;
    std::vector<float> d_gains, d_weights;
    cvec d_x, d_residual;
};
} // namespace

std::unique_ptr<method> make_matched(int size, const axis& levels)
{
    return std::make_unique<matched>(size, levels);
}

std::unique_ptr<method> make_linear(int size, const axis& levels, bool mmse)
{
    return std::make_unique<linear>(size, levels, mmse);
}

std::unique_ptr<method> make_iterative(int size, const axis& levels)
{
    return std::make_unique<iterative>(size, levels);
}

} // namespace gr::sefdm::dsp
