// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/detection/axis.h"

#include "dsp/common/simd.h"
#include "dsp/waveform/constellation.h"

#include <algorithm>
#include <cstring>

namespace gr::sefdm::dsp
{

namespace
{
using simd::floats;

//! Up to eight floats, padded with zeros.
SEFDM_INLINE floats load_padded(const float* values, int left)
{
    floats x = {};
    if (left >= simd::lanes)
        std::memcpy(&x, values, sizeof x);
    else
        std::memcpy(&x, values, left * sizeof(float));
    return x;
}

//! The positive level nearest to `size`.
SEFDM_INLINE floats nearest_size(const floats& size, float top)
{
    return simd::greater(simd::nearest_level(size, top - floats{}), 1 - floats{});
}

SEFDM_VECTORISED void decide_axes(const float* values, float top, float step, float* points, int n)
{
    for (int k = 0; k < n; k += simd::lanes) {
        const floats x = load_padded(values + k, n - k);
        const floats size = step * nearest_size(x < 0 ? -x : x, top), out = x < 0 ? -size : size;
        if (n - k >= simd::lanes)
            std::memcpy(points + k, &out, sizeof out);
        else
            std::memcpy(points + k, &out, (n - k) * sizeof(float));
    }
}

SEFDM_VECTORISED void demap_binary(const float* values, const float* weights, float* llr, int n,
                                   int count)
{
    if (count == 1) {
        for (int k = 0; k < n; k++)
            llr[k] = -4 * weights[k] * values[2 * k];
        return;
    }
#pragma omp simd
    for (int k = 0; k < n; k++) {
        llr[2 * k] = -4 * weights[k] * values[2 * k];
        llr[2 * k + 1] = -4 * weights[k] * values[2 * k + 1];
    }
}

SEFDM_VECTORISED void demap_qam(const float* values, const float* weights, float* llr, int n,
                                int depth)
{
    for (int k = 0; k < n; k += 4) {
        const int count = std::min(n - k, 4);
        const floats four = load_padded(weights + k, n - k);
        const floats weight = __builtin_shufflevector(four, four, 0, 0, 1, 1, 2, 2, 3, 3);
        floats x = load_padded(values + 2 * k, 2 * count);
        // Folding a Gray map about zero leaves a map of half the size whose sign is the next bit.
        for (int d = 0; d < depth; d++) {
            const auto half = static_cast<float>(1 << (depth - 1 - d));
            const floats size = x < 0 ? -x : x, level = nearest_size(size, 2 * half - 1);
            const floats gap = weight * (level + 1) * (2 * size + (1 - level));
            const floats ratios = x < 0 ? gap : -gap;
            for (int i = 0; i < count; i++)
                std::memcpy(llr + 2 * ((k + i) * depth + d),
                            reinterpret_cast<const float*>(&ratios) + 2 * i, sizeof(cf32));
            x = half - size;
        }
    }
}
} // namespace

axis::axis(modulation_kind modulation)
    : count(modulation == modulation_kind::bpsk ? 1 : 2), depth(bits_per_point(modulation) / count),
      top(static_cast<float>((1 << depth) - 1)), step(level_step(modulation))
{
    for (int i = 0; i < 1 << depth; i++) {
        const cf32 point = step * (static_cast<float>(2 * i) - top);
        std::uint8_t point_bits[8];
        slice_bits(modulation, &point, point_bits, 1);
        for (int d = 0; d < depth; d++)
            d_labels[i] |= point_bits[count * d] << d;
    }
}

void axis::decide(const cf32* values, cf32* points, int n) const
{
    decide_axes(reinterpret_cast<const float*>(values), top, step, reinterpret_cast<float*>(points),
                2 * n);
    if (count == 1)
        for (int k = 0; k < n; k++)
            points[k].imag(0);
}

void axis::demap(const cf32* values, const float* weights, float* llr, int n) const
{
    const auto* axes = reinterpret_cast<const float*>(values);
    if (depth == 1)
        demap_binary(axes, weights, llr, n, count);
    else
        demap_qam(axes, weights, llr, n, depth);
}

} // namespace gr::sefdm::dsp
