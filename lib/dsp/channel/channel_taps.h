// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/common/numeric.h"

namespace gr::sefdm::dsp
{

//! An impulse response that may start before the nominal timing.
struct channel_taps {
    cvec taps;
    int first = 0; //!< the delay of taps[0], in samples

    int size() const { return static_cast<int>(taps.size()); }
    //! The delay of the last tap.
    int last() const { return first + size() - 1; }
};

} // namespace gr::sefdm::dsp
