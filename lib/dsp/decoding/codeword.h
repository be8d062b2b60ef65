// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/coding/code.h"
#include "dsp/observation/observed_frame.h"

#include <chrono>

namespace gr::sefdm::dsp
{

using wall_clock = std::chrono::steady_clock;

//! What a frame's data symbols carry: a codeword, and padding up to the last symbol's end.
struct codeword {
    modulation_kind modulation = modulation_kind::qpsk;
    fec_kind fec = fec_kind::none;
    modulation_kind code_modulation = modulation; //!< as in frame_header
    std::size_t bits = 0;                         //!< before coding
    const std::uint8_t* padding = nullptr;        //!< null if it is not known
    bits_check check;
    //! A live receiver's: after it, only a frame that is converging fast gets more work.
    wall_clock::time_point deadline = wall_clock::time_point::max();

    bool overdue() const
    {
        return deadline != wall_clock::time_point::max() && wall_clock::now() > deadline;
    }
};

struct decoded_frame {
    std::vector<std::uint8_t> bits; //!< the best guess, one a byte
    bool ok = false;                //!< whether they passed the check
    bool worth_retrying = false;
    bool out_of_time = false; //!< whether the deadline ended a try that might have succeeded
    int rounds = 0;           //!< times that the bits were decoded and checked
    soft_points points;
};

} // namespace gr::sefdm::dsp
