// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/sefdm/dsp/waveform.h>
#include <gnuradio/sync_interpolator.h>

namespace gr::sefdm
{

//! Vectors of N values to the bits of their nearest points, one a byte.
class bit_slicer : virtual public gr::sync_interpolator
{
public:
    using sptr = std::shared_ptr<bit_slicer>;

    static sptr make(const dsp::waveform& w);
};

} // namespace gr::sefdm
