// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <cstdint>
#include <utility>
#include <vector>

namespace gr::sefdm::dsp
{

/*!
 * The frame format's pseudo-random shuffle. Any regular stride would land on one subcarrier for
 * some waveform.
 */
inline void shuffle(std::vector<std::uint32_t>& order)
{
    std::uint32_t state = 1;
    for (std::size_t i = 1; i < order.size(); i++) {
        state = state * 1664525U + 1013904223U;
        std::swap(order[i], order[(std::uint64_t{state} * (i + 1)) >> 32]);
    }
}

} // namespace gr::sefdm::dsp
