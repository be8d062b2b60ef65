// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/sefdm/dsp/waveform.h>
#include <gnuradio/sync_decimator.h>

namespace gr::sefdm
{

//! A stream of bits, one a byte, to vectors of N points.
class bit_mapper : virtual public gr::sync_decimator
{
public:
    using sptr = std::shared_ptr<bit_mapper>;

    static sptr make(const dsp::waveform& w);
};

} // namespace gr::sefdm
