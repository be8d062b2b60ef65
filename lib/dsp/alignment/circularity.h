// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/channel/channel_taps.h"

#include <memory>

namespace gr::sefdm::dsp
{

//! Estimates the echo that alignment cancelled, and puts it back for a one-tap equaliser.
class circularity_restorer
{
public:
    explicit circularity_restorer(const waveform& w);
    ~circularity_restorer();

    //! As aligner::set_channel.
    void set_channel(const channel_taps& channel, float noise_var);

    //! The Q samples of a window that starts at delay 0, to V samples.
    void restore(const cf32* window, cf32* out);

private:
    struct impl;
    std::unique_ptr<impl> d_impl;
};

} // namespace gr::sefdm::dsp
