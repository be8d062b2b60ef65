// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/channel/channel_taps.h"

namespace gr::sefdm::dsp
{

/*!
 * The transmitter aligns to one window, and the receiver must find the very same one. The
 * strongest tap will not do as their common mark, since noise decides between two equal ones.
 * They use the channel's mean delay, which is continuous, and the header says how it was rounded.
 */
struct aligned_window {
    int start = 0; //!< on the delay axis of the taps
    int code = 0;  //!< which quarter of a sample the mean delay fell in
};

aligned_window place_aligned_window(const waveform& w, const channel_taps& channel);

//! The window's start on the delay axis of the receiver's own estimate, good to 1/8 of a sample.
double find_aligned_window(const waveform& w, const channel_taps& channel, int code);

} // namespace gr::sefdm::dsp
