// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/sefdm/dsp/waveform.h>
#include <gnuradio/sync_block.h>

#include <vector>

namespace gr::sefdm
{

/*!
 * Aligned windows of Q samples to vectors of V, with the cancelled echo put back. The message port
 * `taps` changes the channel.
 */
class circularity_receiver : virtual public gr::sync_block
{
public:
    using sptr = std::shared_ptr<circularity_receiver>;

    //! `first_delay` is the delay of taps[0].
    static sptr make(const dsp::waveform& w, const std::vector<gr_complex>& taps = {1},
                     float noise_var = 0, int first_delay = 0);

    //! From the next symbol. Unusable taps throw std::invalid_argument, and change nothing.
    virtual void set_taps(const std::vector<gr_complex>& taps, int first_delay = 0) = 0;
    virtual void set_noise_var(float noise_var) = 0;
    //! How many messages on `taps` were unusable.
    virtual std::uint64_t rejected() const = 0;
};

} // namespace gr::sefdm
