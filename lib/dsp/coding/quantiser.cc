// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/coding/quantiser.h"

#include "dsp/common/numeric.h"

#include <algorithm>
#include <array>
#include <cstring>
#include <limits>

namespace gr::sefdm::dsp
{

namespace
{
// Magnitudes are compared as bit patterns, which are in the same order.
constexpr int mantissa_bits = 23;
constexpr std::int32_t infinite = 0xff << mantissa_bits;
//! Clipping starts at 16 to 32 times the median, which Rayleigh fading passes once in 60,000.
constexpr int headroom_octaves = 5;
//! Enough to find the median's octave.
constexpr std::size_t median_samples = 64;

//! The pattern of |x|, or 0 if x is not finite.
inline std::int32_t finite_magnitude(float x)
{
    std::int32_t pattern = 0;
    std::memcpy(&pattern, &x, sizeof pattern);
    pattern &= 0x7fffffff;
    return pattern < infinite ? pattern : 0;
}

//! The biased exponent of the median of the ratios that are finite and not 0, or else the highest.
int median_octave(const float* llr, std::size_t n)
{
    std::array<std::uint8_t, 256> counts{};
    int usable = 0;
    sample(n, median_samples, [&](std::size_t k) {
        const std::int32_t pattern = finite_magnitude(llr[k]);
        counts[pattern >> mantissa_bits] += pattern != 0;
        usable += pattern != 0;
    });
    int octave = 0;
    for (int below = counts[0]; octave < 255 && 2 * below <= usable;)
        below += counts[++octave];
    return octave;
}

SEFDM_VECTORISED float clipping_level(const float* llr, std::size_t n)
{
    std::int32_t top = 0;
    for (std::size_t k = 0; k < n; k++)
        top = std::max(top, finite_magnitude(llr[k]));
    if (top == 0)
        return 1;
    top = std::min(top, std::min(median_octave(llr, n) + headroom_octaves, 255) << mantissa_bits);
    float level = 0;
    std::memcpy(&level, &top, sizeof level);
    return level;
}
} // namespace

float step_for(const float* llr, std::size_t n, int limit, float least_step)
{
    return std::max({clipping_level(llr, n) / static_cast<float>(limit), least_step,
                     std::numeric_limits<float>::min()});
}

SEFDM_VECTORISED void quantise(const float* llr, std::size_t n, float step, int limit,
                               std::int16_t* levels)
{
    const auto top = static_cast<float>(limit);
#pragma omp simd
    for (std::size_t k = 0; k < n; k++) {
        // A division, since a product could be fused with the sum on some CPUs and not on others.
        const float size = std::fabs(llr[k]) / step + 0.5F;
        // The least ratio keeps its sign, which is all that is left if most others are huge.
        const int level = std::max(static_cast<int>(size < top ? size : top), 1);
        levels[k] = static_cast<std::int16_t>((llr[k] > 0 ? level : 0) - (llr[k] < 0 ? level : 0));
    }
}

SEFDM_VECTORISED void dequantise(const std::int16_t* levels, std::size_t n, float step, float* llr)
{
    constexpr float most = std::numeric_limits<float>::max();
#pragma omp simd
    for (std::size_t k = 0; k < n; k++) {
        const float x = static_cast<float>(levels[k]) * step;
        const float below = x < most ? x : most;
        llr[k] = below > -most ? below : -most;
    }
}

} // namespace gr::sefdm::dsp
