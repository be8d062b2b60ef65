// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/detection/lanes.h"

//! Batcher's bitonic networks on 8 V keys, which take the same steps whatever the keys are.
namespace gr::sefdm::dsp::simd
{

//! Lane i takes lane i ^ Mask.
template <int Mask>
SEFDM_INLINE ints partners(const ints& x)
{
    return __builtin_shufflevector(x, x, 0 ^ Mask, 1 ^ Mask, 2 ^ Mask, 3 ^ Mask, 4 ^ Mask, 5 ^ Mask,
                                   6 ^ Mask, 7 ^ Mask);
}

//! Orders each pair of lanes i and i ^ Mask.
template <int Mask>
SEFDM_INLINE ints exchange(const ints& x)
{
    const ints other = partners<Mask>(x), low = lesser(x, other), high = greater(x, other);
    if constexpr (Mask >= 4)
        return __builtin_shufflevector(low, high, 0, 1, 2, 3, 12, 13, 14, 15);
    else if constexpr (Mask >= 2)
        return __builtin_shufflevector(low, high, 0, 1, 10, 11, 4, 5, 14, 15);
    else
        return __builtin_shufflevector(low, high, 0, 9, 2, 11, 4, 13, 6, 15);
}

//! Sorts keys that rise and then fall, or fall and then rise.
template <int V>
SEFDM_INLINE void sort_bitonic(ints* x)
{
    if constexpr (V == 1) {
        x[0] = exchange<1>(exchange<2>(exchange<4>(x[0])));
    } else {
        for (int i = 0; i < V / 2; i++) {
            const ints low = lesser(x[i], x[i + V / 2]);
            x[i + V / 2] = greater(x[i], x[i + V / 2]);
            x[i] = low;
        }
        sort_bitonic<V / 2>(x);
        sort_bitonic<V / 2>(x + V / 2);
    }
}

template <int V>
SEFDM_INLINE void sort(ints* x)
{
    if constexpr (V == 1) {
        x[0] = exchange<1>(exchange<2>(exchange<7>(exchange<1>(exchange<3>(exchange<1>(x[0]))))));
    } else {
        sort<V / 2>(x);
        sort<V / 2>(x + V / 2);
        ints reversed[V / 2];
        for (int i = 0; i < V / 2; i++)
            reversed[i] = partners<7>(x[V - 1 - i]);
        for (int i = 0; i < V / 2; i++) {
            x[i + V / 2] = greater(x[i], reversed[i]);
            x[i] = lesser(x[i], reversed[i]);
        }
        sort_bitonic<V / 2>(x);
        sort_bitonic<V / 2>(x + V / 2);
    }
}

//! Leaves the lesser half of two sorted lists in `a`, rising and then falling.
template <int V>
SEFDM_INLINE void keep_least(ints* a, const ints* b)
{
    for (int i = 0; i < V; i++)
        a[i] = lesser(a[i], partners<7>(b[V - 1 - i]));
}

} // namespace gr::sefdm::dsp::simd
