// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/sefdm/dsp/waveform.h>
#include <gnuradio/sync_block.h>

namespace gr::sefdm
{

//! Divides the vectors of input 0 by the gains of input 1. A gain of zero gives zero.
class equalizer : virtual public gr::sync_block
{
public:
    using sptr = std::shared_ptr<equalizer>;

    static sptr make(const dsp::waveform& w);
};

} // namespace gr::sefdm
