// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/common/numeric.h"

//! What a waveform needs of the stream that carries it.
namespace gr::sefdm::dsp
{

//! From the first subcarrier's outer null to the last one's, in cycles a sample.
double occupied_band(const waveform& w);

//! The rate of the stream, where 0 stands for the waveform's. Throws std::invalid_argument unless
//! a stream at that rate has room for the waveform, `shift_hz` above its centre.
double checked_stream_rate(const waveform& w, double stream_rate, double shift_hz = 0);

//! The passband for a resampler between the waveform's rate and a checked `stream_rate`.
double passband_for(const waveform& w, double stream_rate);

} // namespace gr::sefdm::dsp
