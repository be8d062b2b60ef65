// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/common/numeric.h"

#include <algorithm>

//! Sums over more samples than a float can add up without losing their last digits.
namespace gr::sefdm::dsp
{

//! Adds up part(start, count) over n samples, in double.
template <typename Part>
cf64 in_pieces(int n, Part part)
{
    constexpr int piece = 256;
    cf64 total;
    for (int start = 0; start < n; start += piece)
        total += cf64(part(start, std::min(piece, n - start)));
    return total;
}

inline cf64 long_dot(const cf32* a, const cf32* b, int n)
{
    return in_pieces(n, [=](int start, int count) { return dot(a + start, b + start, count); });
}

inline cf64 long_sum(const cf32* x, int n)
{
    return in_pieces(n, [=](int start, int count) { return sum(x + start, count); });
}

inline double long_energy(const cf32* x, int n)
{
    return in_pieces(n, [=](int start, int count) { return energy(x + start, count); }).real();
}

} // namespace gr::sefdm::dsp
