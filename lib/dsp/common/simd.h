// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/common/numeric.h"

#include <cstring>

// Vectors pass only between inlined functions, so their calling convention never matters.
#pragma GCC diagnostic ignored "-Wpsabi"
#define SEFDM_INLINE inline __attribute__((always_inline))

/*!
 * Vectors of 32 bytes: one register with AVX2, two with SSE2 or NEON. The width is the same on
 * every CPU, so sums are taken in the same order on all of them.
 */
namespace gr::sefdm::dsp::simd
{

constexpr int lanes = 8;
using floats = float __attribute__((vector_size(32), aligned(32)));
using doubles = double __attribute__((vector_size(32), aligned(32)));

SEFDM_INLINE floats load(const float* x)
{
    floats values;
    std::memcpy(&values, x, sizeof values);
    return values;
}

SEFDM_INLINE doubles load(const double* x)
{
    doubles values;
    std::memcpy(&values, x, sizeof values);
    return values;
}

SEFDM_INLINE void store(const floats& values, float* x) { std::memcpy(x, &values, sizeof values); }
SEFDM_INLINE void store(const doubles& values, double* x)
{
    std::memcpy(x, &values, sizeof values);
}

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

//! The odd integer in [-top, top] that is nearest to x, for a float or a vector of them.
template <typename T>
SEFDM_INLINE T nearest_level(const T& x, const T& top)
{
    // Floats of this size are two apart, so the sum rounds to an even integer.
    constexpr float even = 0x1.8p24F;
    const T inside = greater<T>(lesser<T>(x, top), -top);
    return inside - 1.0F + even - even + 1.0F;
}

// Four complex floats as they lie in memory, real and imaginary parts in turn.

SEFDM_INLINE floats load(const cf32* x) { return load(reinterpret_cast<const float*>(x)); }
SEFDM_INLINE void store(const floats& values, cf32* x)
{
    store(values, reinterpret_cast<float*>(x));
}

//! Written as a sum, because GCC builds a list of eight values in memory, and stalls on reading it.
SEFDM_INLINE floats repeat(cf32 x)
{
    return x.real() * floats{1, 0, 1, 0, 1, 0, 1, 0} + x.imag() * floats{0, 1, 0, 1, 0, 1, 0, 1};
}

//! Each real part exchanged with its imaginary part.
SEFDM_INLINE floats swapped(const floats& x)
{
    return __builtin_shufflevector(x, x, 1, 0, 3, 2, 5, 4, 7, 6);
}

SEFDM_INLINE floats reals(const floats& x)
{
    return __builtin_shufflevector(x, x, 0, 0, 2, 2, 4, 4, 6, 6);
}

SEFDM_INLINE floats imags(const floats& x)
{
    return __builtin_shufflevector(x, x, 1, 1, 3, 3, 5, 5, 7, 7);
}

SEFDM_INLINE floats times(const floats& a, const floats& b)
{
    return reals(a) * b + imags(a) * repeat({-1, 1}) * swapped(b);
}

SEFDM_INLINE floats times(cf32 a, const floats& b)
{
    return a.real() * b + a.imag() * repeat({-1, 1}) * swapped(b);
}

SEFDM_INLINE floats conj_times(const floats& a, const floats& b)
{
    return reals(a) * b + imags(a) * repeat({1, -1}) * swapped(b);
}

SEFDM_INLINE cf32 total(const floats& x)
{
    const auto halves =
        __builtin_shufflevector(x, x, 0, 1, 2, 3) + __builtin_shufflevector(x, x, 4, 5, 6, 7);
    const auto pairs = halves + __builtin_shufflevector(halves, halves, 2, 3, 0, 1);
    return {pairs[0], pairs[1]};
}

// Complex values with their real and imaginary parts apart.

//! Eight consecutive complex floats.
struct alignas(32) block {
    floats re, im;
};

//! x - a (re + j im).
SEFDM_INLINE block less_scaled(const block& x, const block& a, float re, float im)
{
    return {x.re - a.re * re + a.im * im, x.im - a.im * re - a.re * im};
}

//! Four consecutive complex doubles.
struct four {
    doubles re{}, im{};
};

SEFDM_INLINE four operator+(const four& a, const four& b) { return {a.re + b.re, a.im + b.im}; }
SEFDM_INLINE four operator*(double a, const four& b) { return {a * b.re, a * b.im}; }
SEFDM_INLINE four operator*(const four& a, const four& b)
{
    return {a.re * b.re - a.im * b.im, a.re * b.im + a.im * b.re};
}
SEFDM_INLINE four conj(const four& a) { return {a.re, -a.im}; }
SEFDM_INLINE doubles power(const four& a) { return a.re * a.re + a.im * a.im; }

//! total + gain x.
SEFDM_INLINE four plus(const four& total, cf64 gain, const four& x)
{
    return {total.re + gain.real() * x.re - gain.imag() * x.im,
            total.im + gain.real() * x.im + gain.imag() * x.re};
}

} // namespace gr::sefdm::dsp::simd
