// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/sefdm/dsp/waveform.h>
#include <gnuradio/sync_block.h>

namespace gr::sefdm
{

//! Vectors of N points to vectors of Q samples: x = Phi s.
class modulator : virtual public gr::sync_block
{
public:
    using sptr = std::shared_ptr<modulator>;

    static sptr make(const dsp::waveform& w);
};

} // namespace gr::sefdm
