// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <array>
#include <cstdint>

namespace gr::sefdm::dsp
{

//! The frequency offsets of the latest frames whose headers decoded. A tone at one of them is a
//! transmitter's carrier leak, which the front end leaves to the observer.
struct heard_frames {
    std::uint64_t count = 0;
    std::array<double, 16> offsets{}; //!< cycles a sample; frame i is at i modulo the size

    void add(double offset) { offsets[count++ % offsets.size()] = offset; }
};

} // namespace gr::sefdm::dsp
