// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/detection/soft_mapper.h"

#include "dsp/common/simd.h"
#include "dsp/waveform/constellation.h"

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
    const floats closeness = simd::greater(1 - (larger - simd::lesser(a, b)) / reach, floats{});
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

//! The log-probability, but for a constant, of each level on the axes of four points.
template <int Depth>
struct level_metrics {
    static constexpr int levels = 1 << Depth;
    floats prior[Depth], metric[levels];

    SEFDM_INLINE level_metrics(const cf32* estimates, const float* weights, const float* priors,
                               int axes, float step)
    {
        for (int d = 0; d < Depth; d++) {
            for (int i = 0; i < group; i++)
                for (int axis = 0; axis < 2; axis++)
                    prior[d][2 * i + axis] =
                        axis < axes ? priors[axes * (i * Depth + d) + axis] : 0;
            prior[d] = simd::greater(simd::lesser(prior[d], surest - floats{}), -surest - floats{});
        }
        floats weight{}, pull{};
        if (estimates) {
            for (int i = 0; i < 2 * group; i++)
                weight[i] = weights[i / 2];
            pull = 2 * weight * simd::load(estimates);
        }
        for (int label = 0; label < levels; label++) {
            const float x = step * static_cast<float>(level_of(label, Depth));
            metric[label] = x * (pull - x * weight);
            for (int d = 0; d < Depth; d++)
                metric[label] += label >> d & 1 ? prior[d] : floats{};
        }
    }
};

template <int Depth, int Axes>
SEFDM_INLINE void extrinsic_groups(const cf32* estimates, const float* weights, const float* prior,
                                   float step, float* llr, std::size_t n)
{
    for (std::size_t k = 0; k < n; k += group) {
        const level_metrics<Depth> all(estimates + k, weights + k, prior + k * Depth * Axes, Axes,
                                       step);
        for (int d = 0; d < Depth; d++) {
            floats best[] = {all.metric[0], all.metric[1 << d]};
            for (int label = 1; label < all.levels; label++)
                if (label != 1 << d)
                    best[label >> d & 1] = log_sum(best[label >> d & 1], all.metric[label]);
            const floats ratio = best[1] - best[0] - all.prior[d];
            for (int i = 0; i < group; i++)
                for (int axis = 0; axis < Axes; axis++)
                    llr[Axes * ((k + i) * Depth + d) + axis] = ratio[2 * i + axis];
        }
    }
}

template <int Depth, int Axes>
SEFDM_INLINE void moment_groups(const cf32* estimates, const float* weights, const float* prior,
                                float step, cf32* means, float* variances, std::size_t n)
{
    const floats used = simd::repeat({1, Axes - 1});
    for (std::size_t k = 0; k < n; k += group) {
        const level_metrics<Depth> all(estimates ? estimates + k : nullptr,
                                       estimates ? weights + k : nullptr, prior + k * Depth * Axes,
                                       Axes, step);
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
        for (int i = 0; i < group; i++)
            variances[k + i] = variance[2 * i] + variance[2 * i + 1];
    }
}

SEFDM_VECTORISED void extrinsic_of(int axes, int depth, const cf32* estimates, const float* weights,
                                   const float* prior, float step, float* llr, std::size_t n)
{
    if (axes == 1)
        extrinsic_groups<1, 1>(estimates, weights, prior, step, llr, n);
    else if (depth == 1)
        extrinsic_groups<1, 2>(estimates, weights, prior, step, llr, n);
    else if (depth == 2)
        extrinsic_groups<2, 2>(estimates, weights, prior, step, llr, n);
    else if (depth == 3)
        extrinsic_groups<3, 2>(estimates, weights, prior, step, llr, n);
    else
        extrinsic_groups<4, 2>(estimates, weights, prior, step, llr, n);
}

SEFDM_VECTORISED void moments_of(int axes, int depth, const cf32* estimates, const float* weights,
                                 const float* prior, float step, cf32* means, float* variances,
                                 std::size_t n)
{
    if (axes == 1)
        moment_groups<1, 1>(estimates, weights, prior, step, means, variances, n);
    else if (depth == 1)
        moment_groups<1, 2>(estimates, weights, prior, step, means, variances, n);
    else if (depth == 2)
        moment_groups<2, 2>(estimates, weights, prior, step, means, variances, n);
    else if (depth == 3)
        moment_groups<3, 2>(estimates, weights, prior, step, means, variances, n);
    else
        moment_groups<4, 2>(estimates, weights, prior, step, means, variances, n);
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

soft_mapper::soft_mapper(modulation_kind modulation)
    : d_axes(modulation == modulation_kind::bpsk ? 1 : 2),
      d_depth(bits_per_point(modulation) / d_axes), d_step(level_step(modulation))
{
}

void soft_mapper::extrinsic(const cf32* estimates, const float* weights, const float* prior,
                            float* llr, std::size_t n) const
{
    const int bits = d_axes * d_depth;
    const last_group last(estimates, weights, prior, bits, n);
    extrinsic_of(d_axes, d_depth, estimates, weights, prior, d_step, llr, last.start);
    float ratios[group * last_group::most_bits];
    extrinsic_of(d_axes, d_depth, last.estimates, last.weights, last.prior, d_step, ratios, group);
    std::copy_n(ratios, last.count * bits, llr + last.start * bits);
}

void soft_mapper::moments(const cf32* estimates, const float* weights, const float* prior,
                          cf32* means, float* variances, std::size_t n) const
{
    const last_group last(estimates, weights, prior, d_axes * d_depth, n);
    moments_of(d_axes, d_depth, estimates, weights, prior, d_step, means, variances, last.start);
    cf32 last_means[group];
    float last_variances[group];
    moments_of(d_axes, d_depth, last.estimates, last.weights, last.prior, d_step, last_means,
               last_variances, group);
    std::copy_n(last_means, last.count, means + last.start);
    std::copy_n(last_variances, last.count, variances + last.start);
}

} // namespace gr::sefdm::dsp
