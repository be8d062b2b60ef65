// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>
#include <gnuradio/sefdm/dsp/waveform.h>

#include <vector>

namespace gr::sefdm
{

/*!
 * Adds alignment signals to vectors of Q samples. The signal reaches outside its symbol, so the
 * output has `padding` more vectors at each end of the stream, and tags move with their symbols.
 * The message port `taps` changes the channel.
 */
class alignment_generator : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<alignment_generator>;

    //! `first_delay` is the delay of taps[0]. `length` is the samples kept at each symbol edge; 0
    //! is all.
    static sptr make(const dsp::waveform& w, const std::vector<gr_complex>& taps = {1},
                     const std::string& method = "mmse", float noise_var = 0, int length = 0,
                     int first_delay = 0, int padding = 1);

    //! From the next symbol. Unusable taps throw std::invalid_argument, and change nothing.
    virtual void set_taps(const std::vector<gr_complex>& taps, int first_delay = 0) = 0;
    virtual void set_noise_var(float noise_var) = 0;
    //! How many messages on `taps` were unusable.
    virtual std::uint64_t rejected() const = 0;
    //! The signal's mean power over that of the symbols, for the channel in force.
    virtual float alignment_power() const = 0;
};

} // namespace gr::sefdm
