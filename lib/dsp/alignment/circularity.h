// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/alignment/channel_inverse.h"

namespace gr::sefdm::dsp
{

//! Estimates the echo that alignment cancelled, and puts it back for a one-tap equaliser.
class circularity_restorer
{
public:
    explicit circularity_restorer(const waveform& w);

    //! As aligner::set_channel.
    void set_channel(const channel_taps& channel, float noise_var);

    //! The Q samples of a window that starts at delay 0, to V samples.
    void restore(const cf32* window, cf32* out);

private:
    void add_echo(const cf32* block, int from, int to, cf32* out);

    waveform d_w;
    int d_size;
    channel_inverse d_inverse;
    channel_taps d_channel;
    cvec d_echo;
};

} // namespace gr::sefdm::dsp
