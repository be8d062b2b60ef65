// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>
#include <gnuradio/sefdm/dsp/waveform.h>

#include <vector>

namespace gr::sefdm
{

//! Vectors of N points, with a pilot put before every `pilot_spacing` - 1 of them.
class pilot_inserter : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<pilot_inserter>;

    //! An empty `pilot` is that of the packet link.
    static sptr make(const dsp::waveform& w, int pilot_spacing = 7,
                     const std::vector<gr_complex>& pilot = {});
};

} // namespace gr::sefdm
