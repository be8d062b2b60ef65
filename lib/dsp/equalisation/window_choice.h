// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/equalisation/symbol_response.h"

namespace gr::sefdm::dsp
{

//! Where a symbol's window lies when the channel is a single tap at delay 0.
sample_window nominal_window(const waveform& w);

struct window_choice {
    sample_window window;
    double echo = 0; //!< the energy that the previous symbol throws into it
};

/*!
 * The window that holds most of a symbol and least of its neighbours. With `cancels_echo` the
 * previous symbol counts for little, since it will be subtracted.
 */
window_choice choose_window(const waveform& w, const symbol_response& response,
                            const channel_taps& channel, double noise_var, bool cancels_echo);

} // namespace gr::sefdm::dsp
