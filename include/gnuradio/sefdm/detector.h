// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/sefdm/dsp/waveform.h>
#include <gnuradio/sync_block.h>

namespace gr::sefdm
{

/*!
 * Takes equalised vectors, Gamma s + noise. Gives N points on output 0 and, if output 1 is
 * connected, their bits' log-likelihood ratios, positive for 1.
 */
class detector : virtual public gr::sync_block
{
public:
    using sptr = std::shared_ptr<detector>;

    //! `max_nodes` bounds the work of `sphere` on one symbol; 0 is no bound.
    static sptr make(const dsp::waveform& w, const std::string& method = "auto",
                     float noise_var = 0.01F, long max_nodes = 1000000);

    //! From the next symbol, as is the next. A refused value changes nothing.
    virtual void set_noise_var(float noise_var) = 0;
    virtual void set_method(const std::string& method, long max_nodes = 1000000) = 0;
};

} // namespace gr::sefdm
