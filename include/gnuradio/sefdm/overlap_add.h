// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/sefdm/dsp/waveform.h>
#include <gnuradio/sync_block.h>

namespace gr::sefdm
{

//! Vectors of one symbol period to vectors of V samples, padded with zeros or folded.
class overlap_add : virtual public gr::sync_block
{
public:
    using sptr = std::shared_ptr<overlap_add>;

    static sptr make(const dsp::waveform& w);
};

} // namespace gr::sefdm
