// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/common/numeric.h"

#include <cstdint>

namespace gr::sefdm::dsp
{

/*!
 * The unit-energy bit maps of 3GPP TS 38.211 section 5.1, with BPSK on the real axis. A point's
 * even bits choose I and its odd bits Q. Bits are one a byte.
 */
void map_bits(modulation_kind modulation, const std::uint8_t* bits, cf32* points, std::size_t n);

//! The bits of the constellation point nearest to each of n values.
void slice_bits(modulation_kind modulation, const cf32* values, std::uint8_t* bits, std::size_t n);

//! Half the distance between neighbouring points: the levels are its odd multiples.
float level_step(modulation_kind modulation);

} // namespace gr::sefdm::dsp
