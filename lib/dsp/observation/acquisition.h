// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/channel/tap_estimator.h"
#include "dsp/framing/header_modulator.h"
#include "dsp/observation/header_reader.h"

namespace gr::sefdm::dsp
{

//! A fractional delay spreads each path over about this many samples on either side.
constexpr int path_spread = 6;

//! How far on either side of the strongest path the receiver looks for taps.
int delay_reach(const waveform& w);

//! All that the front of a frame tells about it.
struct acquired_frame {
    frame_header header;
    frame_corrections corrections;
    channel_estimate estimate;
    //! The same without taps too weak for the frame's modulation to notice: quicker to model.
    channel_estimate coarse;
    //! Where an aligned frame's windows start.
    std::optional<int> window_start;

    //! The frame's known samples, from position -delay_reach() on, and those that were fitted.
    cvec known;
    sample_window training;
    double snr = 0; //!< the energy in `training` over the noise variance
    //! How uncertain the phase and its rate are at `corrections.origin`, as variances.
    double phase_var = 0, rate_var = 0;
};

/*!
 * Decodes a frame's header through the channel that the preamble shows. The header is then as
 * good as training, and the channel, the frequency, DC and the carrier leak are fitted to it all.
 */
class acquisition
{
public:
    acquisition(const frame_layout& layout, const cvec& pilot);

    //! Samples from a frame's start that are read.
    int span() const;

    //! Given the synchroniser's frequency and amplitude. Nothing, if the header's CRC fails.
    //! `tries` is as for header_reader::read.
    std::optional<acquired_frame> acquire(frame_samples samples, double cfo, double amplitude,
                                          effort tries);

    //! For a simulator, which knows the header, the timing and the frequency.
    acquired_frame acquire_known(frame_samples samples, const frame_header& header);

private:
    void train_on_header(acquired_frame& frame);
    void fit_channel(acquired_frame& frame, tap_estimator& estimator);
    bool fit_wander(acquired_frame& frame);
    void start_frame(frame_samples samples);
    cf32* known() { return d_known.data() + d_reach; }

    const frame_layout& d_layout;
    int d_reach;
    frame_reader d_reader;
    tap_estimator d_preamble_fit; //!< its known samples are the same in every frame
    tap_estimator d_estimator;
    frame_bits d_coder;
    header_modulator d_header;
    header_reader d_header_reader;
    cvec d_known, d_pilot, d_model;
};

} // namespace gr::sefdm::dsp
