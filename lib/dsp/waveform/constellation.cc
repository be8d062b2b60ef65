// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/waveform/constellation.h"

namespace gr::sefdm::dsp
{

namespace
{
// Both work on one axis at a time: value k of 2n holds every other bit of point k / 2.
template <int Depth>
void map_axes(const std::uint8_t* bits, float step, float* axes, std::size_t n)
{
    for (std::size_t k = 0; k < n; k++)
        for (int axis = 0; axis < 2; axis++) {
            const std::uint8_t* b = bits + 2 * Depth * k + axis;
            int level = 1 - 2 * b[2 * (Depth - 1)];
            for (int d = Depth - 2; d >= 0; d--)
                level = (1 - 2 * b[2 * d]) * ((1 << (Depth - 1 - d)) - level);
            axes[2 * k + axis] = step * static_cast<float>(level);
        }
}

template <int Depth>
void slice_axes(const float* axes, float step, std::uint8_t* bits, std::size_t n)
{
    for (std::size_t k = 0; k < n; k++)
        for (int axis = 0; axis < 2; axis++) {
            float x = axes[2 * k + axis];
            for (int d = 0; d < Depth; d++) {
                bits[2 * (Depth * k + d) + axis] = x < 0;
                x = step * static_cast<float>(1 << (Depth - 1 - d)) - std::abs(x);
            }
        }
}
} // namespace

float level_step(modulation_kind modulation)
{
    if (modulation == modulation_kind::bpsk)
        return 1;
    return std::sqrt(1.5F / static_cast<float>((1 << bits_per_point(modulation)) - 1));
}

void map_bits(modulation_kind modulation, const std::uint8_t* bits, cf32* points, std::size_t n)
{
    if (modulation == modulation_kind::bpsk) {
        for (std::size_t k = 0; k < n; k++)
            points[k] = static_cast<float>(1 - 2 * bits[k]);
        return;
    }
    constexpr decltype(&map_axes<1>) by_depth[] = {map_axes<1>, map_axes<2>, map_axes<3>,
                                                   map_axes<4>};
    by_depth[bits_per_point(modulation) / 2 - 1](bits, level_step(modulation),
                                                 reinterpret_cast<float*>(points), n);
}

void slice_bits(modulation_kind modulation, const cf32* values, std::uint8_t* bits, std::size_t n)
{
    if (modulation == modulation_kind::bpsk) {
        for (std::size_t k = 0; k < n; k++)
            bits[k] = values[k].real() < 0;
        return;
    }
    constexpr decltype(&slice_axes<1>) by_depth[] = {slice_axes<1>, slice_axes<2>, slice_axes<3>,
                                                     slice_axes<4>};
    by_depth[bits_per_point(modulation) / 2 - 1](reinterpret_cast<const float*>(values),
                                                 level_step(modulation), bits, n);
}

} // namespace gr::sefdm::dsp
