// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>
#include <gnuradio/sefdm/dsp/waveform.h>

#include <optional>
#include <vector>

namespace gr::sefdm
{

/*!
 * A 3GPP TR 38.901 channel on a stream of samples, with the first path at delay 0. At the end of
 * the stream the last echoes follow. The port `taps` gives the true taps at the start, at each new
 * draw and every `publish_every` samples, as a PDU with `first_delay` and `index`.
 */
class tdl_channel : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<tdl_channel>;

    //! `delay_spread` is in seconds. `block_len` is the samples between draws; 0 is one draw.
    static sptr make(const dsp::waveform& w, const std::string& profile = "tdl-c",
                     double delay_spread = 300e-9, std::optional<double> k_factor_db = {},
                     double doppler_hz = 0, std::int64_t block_len = 0, bool fractional = true,
                     std::uint64_t seed = 0, std::int64_t publish_every = 0);

    /*!
     * The arguments of make(), from the next sample. A change of the channel itself draws it again
     * from `seed`, and cuts off the echoes under way. A refused value changes nothing.
     */
    virtual void set(const dsp::waveform& w, const std::string& profile, double delay_spread,
                     std::optional<double> k_factor_db, double doppler_hz, std::int64_t block_len,
                     bool fractional, std::uint64_t seed, std::int64_t publish_every) = 0;

    //! The taps in force.
    virtual std::vector<gr_complex> taps() = 0;
    //! The delay of taps()[0]: negative where fractional delays have precursors.
    virtual int first_delay() const = 0;
};

} // namespace gr::sefdm
