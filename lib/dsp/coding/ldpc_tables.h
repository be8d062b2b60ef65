// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <array>
#include <cstdint>

namespace gr::sefdm::dsp
{

//! Lifting sizes are one of these times a power of two, up to 384: 3GPP TS 38.212, table 5.3.2-1.
constexpr std::array<int, 8> lifting_bases{2, 3, 5, 7, 9, 11, 13, 15};
constexpr int max_lifting = 384;

//! A 1 in a base graph, with its cyclic shift for each of the lifting bases.
struct base_entry {
    std::uint8_t row, column;
    std::array<std::uint16_t, lifting_bases.size()> shifts;
};

//! Tables 5.3.2-2 and 5.3.2-3, row by row.
extern const std::array<base_entry, 316> base_graph_1;
extern const std::array<base_entry, 197> base_graph_2;

} // namespace gr::sefdm::dsp
