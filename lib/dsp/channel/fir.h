// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/channel/channel_taps.h"

namespace gr::sefdm::dsp
{

//! A run of samples, counted from the start of a symbol's period.
struct sample_window {
    int start = 0, len = 0;
    int end() const { return start + len; }
};

//! out[n - window.start] += gain * sum over d of h[d] x[n - d], for x[0..len) and n in the window.
void add_convolved(const channel_taps& channel, cf32 gain, const cf32* x, int len,
                   sample_window window, cf32* out);

//! out[k - from] = sum over d of h[d] x[k - d], for k in [from, to), with x zero outside [0, n).
void convolve(const channel_taps& h, const cf32* x, int n, int from, int to, cf32* out);

//! The same for k in [0, n), of a stream that can be read from x[-h.last()] to x[n - 1 - h.first].
void filter_stream(const channel_taps& h, const cf32* x, int n, cf32* out);

//! A fractional delay's taps start this many samples before its whole part.
constexpr int fractional_lead = 7;

//! A delay in samples as a windowed sinc of 16 taps, good to 1 % within 0.4 of the sample rate
//! either side of the carrier. A whole delay gives a single tap.
channel_taps fractional_delay(double delay);

} // namespace gr::sefdm::dsp
