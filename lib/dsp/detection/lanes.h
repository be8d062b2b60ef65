// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <cstdint>

// Vectors pass only between inlined functions, so their calling convention never matters.
#pragma GCC diagnostic ignored "-Wpsabi"

#define SEFDM_INLINE inline __attribute__((always_inline))

//! The compiler's portable vectors: one register with AVX2, two with SSE2 or NEON.
namespace gr::sefdm::dsp::simd
{

constexpr int lanes = 8;
using floats = float __attribute__((vector_size(32), aligned(32)));
using doubles = double __attribute__((vector_size(32), aligned(32)));

//! Eight consecutive complex values.
struct alignas(32) block {
    floats re, im;
};

//! These return `b` where either is NaN.
template <typename T>
SEFDM_INLINE T lesser(const T& a, const T& b)
{
    return a < b ? a : b;
}

template <typename T>
SEFDM_INLINE T greater(const T& a, const T& b)
{
    return a > b ? a : b;
}

//! x - a (re + j im).
SEFDM_INLINE block less_scaled(const block& x, const block& a, float re, float im)
{
    return {x.re - a.re * re + a.im * im, x.im - a.im * re - a.re * im};
}

//! The odd integer in [-top, top] that is nearest to x, for a float or a vector of them.
template <typename T>
SEFDM_INLINE T nearest_level(const T& x, const T& top)
{
    // Floats of this size are two apart, so the sum rounds to an even integer.
    constexpr float even = 0x1.8p24F;
    const T inside = greater<T>(lesser<T>(x, top), -top);
    return inside - 1.0F + even - even + 1.0F;
}

} // namespace gr::sefdm::dsp::simd
