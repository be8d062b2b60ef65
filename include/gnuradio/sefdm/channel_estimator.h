// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>
#include <gnuradio/sefdm/dsp/waveform.h>

#include <vector>

namespace gr::sefdm
{

/*!
 * Takes demodulated vectors, of which the first in every `pilot_spacing` is a pilot. Gives each
 * data vector on output 0, and on output 1 the gains r / (Gamma p) of the pilot before it.
 */
class channel_estimator : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<channel_estimator>;

    //! An empty `pilot` is that of the packet link.
    static sptr make(const dsp::waveform& w, int pilot_spacing = 7,
                     const std::vector<gr_complex>& pilot = {});
};

} // namespace gr::sefdm
