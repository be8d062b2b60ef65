// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/channel/tap_estimator.h"
#include "dsp/framing/header_modulator.h"
#include "dsp/link/frame_reader.h"
#include "dsp/sync/synchronizer.h"

namespace gr::sefdm::dsp
{

//! How far on either side of the strongest path the receiver looks for taps.
int delay_reach(const waveform& w);

//! All that the front of a frame tells about it.
struct acquired_frame {
    frame_header header;
    frame_corrections corrections;
    channel_estimate estimate;
    double centre = 0;  //!< of the samples that the estimate came from
    double snr = 0;     //!< their energy over the noise variance
    double cfo_var = 0; //!< as for frame_reader::start
    cvec last_period;   //!< the header's last symbol, whose echo reaches the body
};

/*!
 * Decodes a frame's header through the channel that the preamble shows. The header is then as
 * good as training, and the channel, frequency and DC offset are estimated again with it.
 */
class acquisition
{
public:
    explicit acquisition(const frame_layout& layout);

    //! Samples from a frame's start that acquire() reads.
    int span() const;

    //! Nothing, if the header's CRC fails.
    std::optional<acquired_frame> acquire(const stream_buffer& samples, const detection& found);
    //! Hands over the observations behind the last frame's estimate, for the pilots to add to.
    void swap_training(tap_estimator& other) { std::swap(d_estimator, other); }

private:
    std::optional<frame_header> read_header(symbol_receiver& receiver, const acquired_frame& frame);
    void train(acquired_frame& frame, int from, int to);
    double leftover_cfo(const acquired_frame& frame, int from, int to);
    cf32* known() { return d_known.data() + d_reach; }

    const frame_layout& d_layout;
    int d_reach;
    frame_reader d_reader;
    tap_estimator d_estimator;
    frame_bits d_coder;
    header_modulator d_header;
    std::unique_ptr<symbol_receiver> d_one_tap, d_joint;
    cvec d_known, d_pilot, d_points, d_model;
    std::vector<float> d_llr;
};

} // namespace gr::sefdm::dsp
