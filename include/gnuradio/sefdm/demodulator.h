// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/sefdm/dsp/waveform.h>
#include <gnuradio/sync_block.h>

namespace gr::sefdm
{

//! Vectors of samples to vectors of N correlator outputs: r = Phi^H y.
class demodulator : virtual public gr::sync_block
{
public:
    using sptr = std::shared_ptr<demodulator>;

    //! `block_len` is the input's length. 0 is V for `zp` and `as`, and otherwise Q.
    static sptr make(const dsp::waveform& w, int block_len = 0);
};

} // namespace gr::sefdm
