// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/common/numeric.h"

namespace gr::sefdm::dsp
{

/*!
 * The waveform's gap in bins of 1 / len, at most `most`. It is the odd number that is nearest in
 * Hz, so that the gap is centred on the carrier.
 */
int gap_bins(const waveform& w, int len, int most);

// The known signals of a frame. All have the mean sample power of a data symbol, N / Q.

//! The N points of the pilot symbol: a chirp that stays inside the Q samples that are sent.
cvec pilot_points(const waveform& w);

//! The preamble's two identical halves, without its prefix.
cvec preamble_samples(const waveform& w);

//! The Q samples of the sounding symbol.
cvec sounding_samples(const waveform& w);

} // namespace gr::sefdm::dsp
