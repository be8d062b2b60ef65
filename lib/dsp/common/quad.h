// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/common/numeric.h"

#include <cstring>

// Vectors pass only between inlined functions, so their calling convention never matters.
#pragma GCC diagnostic ignored "-Wpsabi"

#define SEFDM_INLINE inline __attribute__((always_inline))

//! Four complex values as they lie in memory, in one of the compiler's portable vectors.
namespace gr::sefdm::dsp::quads
{

using quad = float __attribute__((vector_size(32)));

SEFDM_INLINE quad load(const cf32* x)
{
    quad values;
    std::memcpy(&values, x, sizeof values);
    return values;
}

SEFDM_INLINE void store(const quad& values, cf32* x)
{
    std::memcpy(static_cast<void*>(x), &values, sizeof values);
}

SEFDM_INLINE quad repeat(cf32 x)
{
    const float re = x.real(), im = x.imag();
    return quad{re, im, re, im, re, im, re, im};
}

//! Each real part exchanged with its imaginary part.
SEFDM_INLINE quad swapped(const quad& x)
{
    return __builtin_shufflevector(x, x, 1, 0, 3, 2, 5, 4, 7, 6);
}
SEFDM_INLINE quad reals(const quad& x)
{
    return __builtin_shufflevector(x, x, 0, 0, 2, 2, 4, 4, 6, 6);
}
SEFDM_INLINE quad imags(const quad& x)
{
    return __builtin_shufflevector(x, x, 1, 1, 3, 3, 5, 5, 7, 7);
}

SEFDM_INLINE quad times(const quad& a, const quad& b)
{
    return reals(a) * b + imags(a) * repeat({-1, 1}) * swapped(b);
}

SEFDM_INLINE quad conj_times(const quad& a, const quad& b)
{
    return reals(a) * b + imags(a) * repeat({1, -1}) * swapped(b);
}

SEFDM_INLINE cf32 total(const quad& x)
{
    const auto halves =
        __builtin_shufflevector(x, x, 0, 1, 2, 3) + __builtin_shufflevector(x, x, 4, 5, 6, 7);
    const auto pairs = halves + __builtin_shufflevector(halves, halves, 2, 3, 0, 1);
    return {pairs[0], pairs[1]};
}

} // namespace gr::sefdm::dsp::quads
