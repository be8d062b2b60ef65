// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/detection/axis.h"

#include "dsp/detection/lanes.h"
#include "dsp/waveform/constellation.h"

namespace gr::sefdm::dsp
{

namespace
{
SEFDM_VECTORISED void decide_axes(const float* values, float top, float step, float* points, int n)
{
#pragma omp simd
    for (int k = 0; k < n; k++)
        points[k] = step * std::copysign(simd::nearest_level(std::abs(values[k]), top), values[k]);
}

template <int Count, int Depth>
SEFDM_INLINE void demap_axes(const float* values, const float* weights, float* llr, int n)
{
#pragma omp simd
    for (int k = 0; k < n; k++)
#pragma GCC unroll 2
        for (int a = 0; a < Count; a++) {
            float x = values[2 * k + a];
            // Folding a Gray map about zero leaves a map of half the size whose sign is the next
            // bit.
#pragma GCC unroll 4
            for (int d = 0; d < Depth; d++) {
                const auto half = static_cast<float>(1 << (Depth - 1 - d));
                const float size = std::abs(x), level = simd::nearest_level(size, 2 * half - 1);
                const float gap = (level + 1) * (2 * size + 1 - level);
                llr[(k * Depth + d) * Count + a] = std::copysign(weights[k] * gap, -x);
                x = half - size;
            }
        }
}

SEFDM_VECTORISED void demap_points(int bits, const float* values, const float* weights, float* llr,
                                   int n)
{
    if (bits == 1)
        demap_axes<1, 1>(values, weights, llr, n);
    else if (bits == 2)
        demap_axes<2, 1>(values, weights, llr, n);
    else if (bits == 4)
        demap_axes<2, 2>(values, weights, llr, n);
    else if (bits == 6)
        demap_axes<2, 3>(values, weights, llr, n);
    else
        demap_axes<2, 4>(values, weights, llr, n);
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
    demap_points(bits(), reinterpret_cast<const float*>(values), weights, llr, n);
}

} // namespace gr::sefdm::dsp
