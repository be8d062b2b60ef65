// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <cstdint>

namespace gr::sefdm::dsp
{

//! How much work a stage may spend. Each stage says what it leaves out when it is to be quick.
enum class effort : std::uint8_t {
    quick,    //!< what nearly always does, for a result that a CRC will check
    thorough, //!< all that the stage can do
};

} // namespace gr::sefdm::dsp
