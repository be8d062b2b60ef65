// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/observation/frame_body.h"
#include "dsp/observation/observed_frame.h"

// What an observed body shows besides its bits: figures for the user, and points for plots.
namespace gr::sefdm::dsp
{

//! The frequency offset over the whole body, in cycles a sample.
double mean_cfo(const frame_body& body);

//! The mean power of the transmitter's carrier leak, in corrected samples.
double leak_power(const frame_body& body);

//! The subcarriers' gains at a place, with its drift, for a window at its nominal start.
cvec subcarrier_gains(frame_body& body, int place);

//! Each point with the noise that was on it, free of the interference of the other `points`.
//! Points that are all 0 leave the interference in.
cvec cleaned_points(frame_body& body, const observed_frame& frame, const cvec& points);

} // namespace gr::sefdm::dsp
