// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/sim/random_source.h"

#include <algorithm>
#include <cstring>

namespace gr::sefdm::dsp
{

namespace
{
constexpr int lanes = random_source::lanes;
using state = std::uint32_t[4][lanes];

inline std::uint32_t rotate_left(std::uint32_t x, int count)
{
    return x << count | x >> (32 - count);
}

inline std::uint32_t next(state& s, int lane)
{
    const std::uint32_t result = rotate_left(s[0][lane] + s[3][lane], 7) + s[0][lane];
    const std::uint32_t shifted = s[1][lane] << 9;
    s[2][lane] ^= s[0][lane];
    s[3][lane] ^= s[1][lane];
    s[1][lane] ^= s[2][lane];
    s[0][lane] ^= s[3][lane];
    s[2][lane] ^= shifted;
    s[3][lane] = rotate_left(s[3][lane], 11);
    return result;
}

//! -ln(u) to 1e-6, for u uniform on (0, 1]. The library's logarithm does not vectorise.
inline float exponential(std::uint32_t word)
{
    constexpr std::int32_t root_half = 0x3f3504f3, mantissa = 0x7fffff;
    const float whole = static_cast<float>(static_cast<std::int32_t>(word >> 1));
    const float rest = static_cast<float>(static_cast<std::int32_t>(word & 1)) * 0.5F + 0.25F;
    // u = m 2^e, with m within a factor of sqrt(2) of 1.
    const std::int32_t offset =
        __builtin_bit_cast(std::int32_t, (whole + rest) * 0x1p-31F) - root_half;
    const auto m = __builtin_bit_cast(float, (offset & mantissa) + root_half);
    const float t = (m - 1) / (m + 1), t2 = t * t;
    const float log_m = t * (2 + t2 * (2.0F / 3 + t2 * (2.0F / 5 + t2 * (2.0F / 7))));
    return std::abs(log_m + static_cast<float>(offset >> 23) * 0.69314718F);
}

//! Box and Muller's transform, on whole groups of `lanes` samples.
SEFDM_VECTORISED void add_groups(state& shared, float* out, std::size_t groups, float variance)
{
    state s;
    std::memcpy(s, shared, sizeof s);
    for (; groups > 0; groups--, out += 2 * lanes) {
        for (int k = 0; k < lanes; k++) {
            const float radius = std::sqrt(variance * exponential(next(s, k)));
            // The sine and cosine of a quarter of the angle converge quickly; double it twice.
            const auto turn = static_cast<float>(static_cast<std::int32_t>(next(s, k)));
            const float x = turn * static_cast<float>(0x1p-33 * pi), x2 = x * x;
            const float s1 = x * (1 + x2 * (-1.0F / 6 + x2 * (1.0F / 120 + x2 * (-1.0F / 5040))));
            const float c1 =
                1 + x2 * (-0.5F + x2 * (1.0F / 24 + x2 * (-1.0F / 720 + x2 * (1.0F / 40320))));
            const float s2 = 2 * s1 * c1, c2 = 1 - 2 * s1 * s1;
            out[2 * k] += radius * (1 - 2 * s2 * s2);
            out[2 * k + 1] += radius * 2 * s2 * c2;
        }
    }
    std::memcpy(shared, s, sizeof s);
}
} // namespace

std::uint64_t mix_seed(std::uint64_t seed, std::uint64_t more)
{
    more += split_mix(seed);
    return split_mix(more);
}

void random_source::seed(std::uint64_t seed)
{
    std::uint64_t counter = split_mix(seed);
    split_mix(counter); // its first word is not used
    for (auto& row : d_state) {
        for (int lane = 0; lane < lanes; lane += 2) {
            const std::uint64_t word = split_mix(counter);
            row[lane] = static_cast<std::uint32_t>(word);
            row[lane + 1] = static_cast<std::uint32_t>(word >> 32);
        }
    }
}

void random_source::bits(std::uint8_t* out, std::size_t n)
{
    for (std::size_t start = 0; start < n; start += 32) {
        const std::uint32_t word = next(d_state, static_cast<int>(start / 32 % lanes));
        const std::size_t count = std::min<std::size_t>(32, n - start);
        for (std::size_t k = 0; k < count; k++)
            out[start + k] = word >> k & 1;
    }
}

void random_source::add_noise(cf32* samples, std::size_t n, float variance)
{
    add_groups(d_state, reinterpret_cast<float*>(samples), n / lanes, variance);
    if (const std::size_t rest = n % lanes) {
        cf32 group[lanes];
        add_groups(d_state, reinterpret_cast<float*>(group), 1, variance);
        add_scaled(1, group, samples + n - rest, rest);
    }
}

} // namespace gr::sefdm::dsp
