// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/observation/acquisition.h"
#include "dsp/observation/frame_body.h"

namespace gr::sefdm::dsp
{

/*!
 * Adds a body's places, from `first` up to `end`, to the equations of its taps. `points` holds all
 * data symbols; without it, or in an aligned frame, the run must be a lone pilot. The extra column
 * is DC, or, unless `like` is null, the run as that channel would pass it.
 */
void add_places(frame_body& body, int first, int end, const cf32* points, const channel_taps* like,
                tap_equations& equations);

//! Adds the samples that acquisition fitted.
void add_training(frame_body& body, const acquired_frame& frame, tap_equations& equations);

} // namespace gr::sefdm::dsp
