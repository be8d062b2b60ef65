// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/common/simd.h"

#include <utility>

//! Batcher's bitonic networks on V vectors of keys. They take the same steps whatever the keys.
namespace gr::sefdm::dsp::simd
{

/*!
 * Sorting is all shuffles, which the compiler does lane by lane in a vector that is wider than a
 * register. So keys come in the CPU's own width: 4 lanes with SSE2 or NEON, and 8 with AVX2.
 */
using floats4 = float __attribute__((vector_size(16)));
using ints4 = std::int32_t __attribute__((vector_size(16)));
using floats8 = float __attribute__((vector_size(32)));
using ints8 = std::int32_t __attribute__((vector_size(32)));

template <typename T>
constexpr int lanes_of = sizeof(T) / 4;

template <int Mask, typename T, int... I>
SEFDM_INLINE T partners(const T& x, std::integer_sequence<int, I...> /*lanes*/)
{
    return __builtin_shufflevector(x, x, (I ^ Mask)...);
}

//! Lane i takes lane i ^ Mask.
template <int Mask, typename T>
SEFDM_INLINE T partners(const T& x)
{
    return partners<Mask>(x, std::make_integer_sequence<int, lanes_of<T>>());
}

template <int Mask, typename T, int... I>
SEFDM_INLINE T exchange(const T& x, std::integer_sequence<int, I...> /*lanes*/)
{
    const T other = partners<Mask>(x);
    return __builtin_shufflevector(lesser(x, other), greater(x, other),
                                   (I < (I ^ Mask) ? I : I + lanes_of<T>)...);
}

//! Orders each pair of lanes i and i ^ Mask, for each Mask in turn that the vector is wide enough
//! for.
template <int Mask, int... Rest, typename T>
SEFDM_INLINE void exchange(T& x)
{
    if constexpr (Mask < lanes_of<T>)
        x = exchange<Mask>(x, std::make_integer_sequence<int, lanes_of<T>>());
    if constexpr (sizeof...(Rest) > 0)
        exchange<Rest...>(x);
}

template <typename T>
SEFDM_INLINE T reversed(const T& x)
{
    return partners<lanes_of<T> - 1>(x);
}

template <typename T>
SEFDM_INLINE auto least_lane(const T& x)
{
    T least = lesser(x, reversed(x));
    if constexpr (lanes_of<T> == 8)
        least = lesser(least, partners<2>(least));
    return lesser(least, partners<1>(least))[0];
}

//! Sorts keys that rise and then fall, or fall and then rise.
template <int V, typename T>
SEFDM_INLINE void sort_bitonic(T* x)
{
    if constexpr (V == 1) {
        exchange<4, 2, 1>(*x);
    } else {
        for (int i = 0; i < V / 2; i++) {
            const T low = lesser(x[i], x[i + V / 2]);
            x[i + V / 2] = greater(x[i], x[i + V / 2]);
            x[i] = low;
        }
        for (int i = 0; i < V; i += V / 2)
            sort_bitonic<V / 2>(x + i);
    }
}

template <int V, typename T>
SEFDM_INLINE void sort(T* x)
{
    if constexpr (V == 1) {
        exchange<1, 3, 1>(*x);
        if constexpr (lanes_of<T> == 8)
            exchange<7, 2, 1>(*x);
    } else {
        for (int i = 0; i < V; i += V / 2)
            sort<V / 2>(x + i);
        T mirror[V / 2];
        for (int i = 0; i < V / 2; i++)
            mirror[i] = reversed(x[V - 1 - i]);
        for (int i = 0; i < V / 2; i++) {
            x[i + V / 2] = greater(x[i], mirror[i]);
            x[i] = lesser(x[i], mirror[i]);
        }
        for (int i = 0; i < V; i += V / 2)
            sort_bitonic<V / 2>(x + i);
    }
}

//! Leaves the lesser half of two sorted lists in `a`, rising and then falling.
template <int V, typename T>
SEFDM_INLINE void keep_least(T* a, const T* b)
{
    for (int i = 0; i < V; i++)
        a[i] = lesser(a[i], reversed(b[V - 1 - i]));
}

} // namespace gr::sefdm::dsp::simd
