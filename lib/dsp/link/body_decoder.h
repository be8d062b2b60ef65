// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/link/acquisition.h"

#include <gnuradio/sefdm/dsp/receiver.h>

namespace gr::sefdm::dsp
{

//! Decodes the pilots and data symbols of frames of one modulation, following the channel.
class body_decoder
{
public:
    body_decoder(const waveform& w, const receiver_options& options, bool quick);

    //! `training` is what acquisition left. Samples at or past `end` in the stream are not read.
    packet decode(const stream_buffer& samples, std::int64_t end, const frame_layout& layout,
                  const acquired_frame& frame, const tap_estimator& training);

    //! Whether so much of the last frame was missing that no other detector would do better.
    bool hopeless() const { return d_hopeless; }

private:
    const cf32* read_symbol(int start);
    void take_pilot(int start, bool is_training, const tap_estimator& training);
    void learn_from_pilot(const cf32* window, double misfit);

    waveform d_w;
    receiver_options d_options;
    bool d_quick;
    int d_reach;
    frame_reader d_reader;
    tap_estimator d_estimator;
    std::unique_ptr<symbol_receiver> d_receiver;
    frame_bits d_coder;
    modem d_modem;
    cvec d_pilot_points, d_pilot, d_context, d_points;
    std::vector<float> d_llr;
    std::vector<std::uint8_t> d_bits;

    channel_state d_state;
    bool d_estimator_ready = false;
    int d_pilots_seen = 0, d_pilots_missed = 0;
    bool d_hopeless = false;
};

} // namespace gr::sefdm::dsp
