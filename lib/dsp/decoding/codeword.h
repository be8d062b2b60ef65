// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/coding/code.h"
#include "dsp/observation/observed_frame.h"

namespace gr::sefdm::dsp
{

//! What a frame's data symbols carry: a codeword, and padding up to the last symbol's end.
struct codeword {
    modulation_kind modulation = modulation_kind::qpsk;
    fec_kind fec = fec_kind::none;
    std::size_t bits = 0;                  //!< before coding
    const std::uint8_t* padding = nullptr; //!< null if it is not known
    bits_check check;
};

struct decoded_frame {
    std::vector<std::uint8_t> bits; //!< the best guess, one a byte
    bool ok = false;                //!< whether they passed the check
    bool worth_retrying = false;
    int rounds = 0; //!< times that the bits were decoded and checked
    soft_points points;
};

} // namespace gr::sefdm::dsp
