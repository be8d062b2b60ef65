// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/detection/soft_mapper.h"

#include "dsp/common/simd.h"

#include <algorithm>

// The two axes of a point are independent, so a vector holds eight axes: those of four points.
namespace gr::sefdm::dsp
{

namespace
{

using simd::floats;
using ints = std::int32_t __attribute__((vector_size(32)));
constexpr int group = 4;
//! A prior beyond this would leave no precision for what is added to it.
constexpr float surest = 1e4F;

//! exp(x) for x <= 0, to 0.02 %.
SEFDM_INLINE floats decay(const floats& x)
{
    constexpr float log2_e = 1.442695F, deepest = -100, exponent_bias = 127;
    const floats biased = simd::greater(x * log2_e, deepest - floats{}) + exponent_bias;
    const ints whole = __builtin_convertvector(biased, ints);
    const floats f = biased - __builtin_convertvector(whole, floats);
    const floats two_to_the_f = 1 + f * (0.69583F + f * (0.22606F + f * 0.07802F));
    return reinterpret_cast<floats>(whole << 23) * two_to_the_f;
}

//! log(exp(a) + exp(b)), to 0.02: the larger, and a parabola for what the smaller adds.
SEFDM_INLINE floats log_sum(const floats& a, const floats& b)
{
    constexpr float reach = 3.4F, log_2 = 0.68F;
    const floats larger = simd::greater(a, b);
    const floats closeness =
        simd::greater(1 - (larger - simd::lesser(a, b)) * (1 / reach), floats{});
    return larger + log_2 * closeness * closeness * (0.6F + 0.4F * closeness);
}

//! The odd integer that an axis's bits choose, with its first bit in bit 0 of `label`.
constexpr int level_of(int label, int depth)
{
    int level = 1 - 2 * (label >> (depth - 1) & 1);
    for (int d = depth - 2; d >= 0; d--)
        level = (1 - 2 * (label >> d & 1)) * ((1 << (depth - 1 - d)) - level);
    return level;
}

//! Of the ratios of four points, those of bit `d` on each axis. An axis that is not used gets 0.
template <int Depth, int Axes>
SEFDM_INLINE floats load_bit(const float* ratios, int d)
{
    if constexpr (Axes == 1)
        return floats{ratios[0], 0, ratios[1], 0, ratios[2], 0, ratios[3], 0};
    // A point's two axes lie side by side, and move as one double.
    const auto pair = [=](int i) {
        double both = 0;
        std::memcpy(&both, ratios + 2 * (i * Depth + d), sizeof both);
        return both;
    };
    return reinterpret_cast<floats>(simd::doubles{pair(0), pair(1), pair(2), pair(3)});
}

template <int Depth, int Axes>
SEFDM_INLINE void store_bit(const floats& values, int d, float* ratios)
{
    const auto pairs = reinterpret_cast<simd::doubles>(values);
#pragma GCC unroll 4
    for (int i = 0; i < group; i++) {
        const double both = pairs[i];
        std::memcpy(ratios + Axes * (i * Depth + d), &both, Axes * sizeof(float));
    }
}

//! The log-probability, but for a constant, of each level on the axes of four points.
template <int Depth, int Axes>
struct level_metrics {
    static constexpr int levels = 1 << Depth;
    floats prior[Depth], metric[levels];

    SEFDM_INLINE level_metrics(const cf32* estimates, const float* weights, const float* priors,
                               float step)
    {
#pragma GCC unroll 4
        for (int d = 0; d < Depth; d++)
            prior[d] =
                simd::greater(simd::lesser(load_bit<Depth, Axes>(priors, d), surest - floats{}),
                              -surest - floats{});
        floats weight{}, pull{};
        if (estimates) {
            float __attribute__((vector_size(16))) each;
            std::memcpy(&each, weights, sizeof each);
            weight = __builtin_shufflevector(each, each, 0, 0, 1, 1, 2, 2, 3, 3);
            pull = 2 * weight * simd::load(estimates);
        }
        for (int label = 0; label < levels; label++) {
            const float x = step * static_cast<float>(level_of(label, Depth));
            metric[label] = x * (pull - x * weight);
            for (int d = 0; d < Depth; d++)
                if ((label >> d & 1) != 0)
                    metric[label] += prior[d];
        }
    }
};

template <int Depth, int Axes>
SEFDM_INLINE void extrinsic_groups(const cf32* estimates, const float* weights, const float* prior,
                                   float step, float* llr, std::size_t n)
{
    for (std::size_t k = 0; k < n; k += group) {
        const level_metrics<Depth, Axes> all(estimates + k, weights + k, prior + k * Depth * Axes,
                                             step);
        for (int d = 0; d < Depth; d++) {
            floats best[] = {all.metric[0], all.metric[1 << d]};
            for (int label = 1; label < all.levels; label++)
                if (label != 1 << d)
                    best[label >> d & 1] = log_sum(best[label >> d & 1], all.metric[label]);
            store_bit<Depth, Axes>(best[1] - best[0] - all.prior[d], d, llr + k * Depth * Axes);
        }
    }
}

template <int Depth, int Axes>
SEFDM_INLINE void moment_groups(const cf32* estimates, const float* weights, const float* prior,
                                float step, cf32* means, float* variances, std::size_t n)
{
    const floats used = simd::repeat({1, Axes - 1});
    for (std::size_t k = 0; k < n; k += group) {
        const level_metrics<Depth, Axes> all(estimates ? estimates + k : nullptr,
                                             estimates ? weights + k : nullptr,
                                             prior + k * Depth * Axes, step);
        floats best = all.metric[0], total{}, first{}, second{};
        for (const floats& metric : all.metric)
            best = simd::greater(best, metric);
        for (int label = 0; label < all.levels; label++) {
            const float x = step * static_cast<float>(level_of(label, Depth));
            const floats chance = decay(all.metric[label] - best);
            total += chance;
            first += x * chance;
            second += x * x * chance;
        }
        const floats scale = used / total, mean = first * scale;
        const floats variance = simd::greater(second * scale - mean * mean, floats{});
        simd::store(mean, means + k);
        const auto both_axes = __builtin_shufflevector(variance, variance, 0, 2, 4, 6) +
                               __builtin_shufflevector(variance, variance, 1, 3, 5, 7);
        std::memcpy(variances + k, &both_axes, sizeof both_axes);
    }
}

SEFDM_VECTORISED void extrinsic_of(const axis& levels, const cf32* estimates, const float* weights,
                                   const float* prior, float* llr, std::size_t n)
{
    if (levels.count == 1)
        extrinsic_groups<1, 1>(estimates, weights, prior, levels.step, llr, n);
    else if (levels.depth == 1)
        extrinsic_groups<1, 2>(estimates, weights, prior, levels.step, llr, n);
    else if (levels.depth == 2)
        extrinsic_groups<2, 2>(estimates, weights, prior, levels.step, llr, n);
    else if (levels.depth == 3)
        extrinsic_groups<3, 2>(estimates, weights, prior, levels.step, llr, n);
    else
        extrinsic_groups<4, 2>(estimates, weights, prior, levels.step, llr, n);
}

SEFDM_VECTORISED void moments_of(const axis& levels, const cf32* estimates, const float* weights,
                                 const float* prior, cf32* means, float* variances, std::size_t n)
{
    if (levels.count == 1)
        moment_groups<1, 1>(estimates, weights, prior, levels.step, means, variances, n);
    else if (levels.depth == 1)
        moment_groups<1, 2>(estimates, weights, prior, levels.step, means, variances, n);
    else if (levels.depth == 2)
        moment_groups<2, 2>(estimates, weights, prior, levels.step, means, variances, n);
    else if (levels.depth == 3)
        moment_groups<3, 2>(estimates, weights, prior, levels.step, means, variances, n);
    else
        moment_groups<4, 2>(estimates, weights, prior, levels.step, means, variances, n);
}

//! The points after the last whole group, padded to one.
struct last_group {
    static constexpr int most_bits = 8;
    std::size_t start, count;
    cf32 estimates[group] = {};
    float weights[group] = {}, prior[group * most_bits] = {};

    last_group(const cf32* all_estimates, const float* all_weights, const float* all_priors,
               int bits, std::size_t n)
        : start(n - n % group), count(n % group)
    {
        if (all_estimates) {
            std::copy_n(all_estimates + start, count, estimates);
            std::copy_n(all_weights + start, count, weights);
        }
        std::copy_n(all_priors + start * bits, count * bits, prior);
    }
};

} // namespace

void soft_mapper::extrinsic(const cf32* estimates, const float* weights, const float* prior,
                            float* llr, std::size_t n) const
{
    const last_group last(estimates, weights, prior, bits(), n);
    extrinsic_of(d_axis, estimates, weights, prior, llr, last.start);
    float ratios[group * last_group::most_bits];
    extrinsic_of(d_axis, last.estimates, last.weights, last.prior, ratios, group);
    std::copy_n(ratios, last.count * bits(), llr + last.start * bits());
}

void soft_mapper::moments(const cf32* estimates, const float* weights, const float* prior,
                          cf32* means, float* variances, std::size_t n) const
{
    const last_group last(estimates, weights, prior, bits(), n);
    moments_of(d_axis, estimates, weights, prior, means, variances, last.start);
    cf32 last_means[group];
    float last_variances[group];
    moments_of(d_axis, last.estimates, last.weights, last.prior, last_means, last_variances, group);
    std::copy_n(last_means, last.count, means + last.start);
    std::copy_n(last_variances, last.count, variances + last.start);
}

} // namespace gr::sefdm::dsp
