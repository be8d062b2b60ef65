// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/sefdm/dsp/waveform.h>

namespace gr::sefdm::dsp
{

/*!
 * The graph of a matched code, as text. First come the 30 columns, in the order in which they take
 * the frame's places. Then each row lists its edges as column:shift, and ends in a semicolon.
 */
const char* matched_table(fec_kind fec, modulation_kind modulation);

} // namespace gr::sefdm::dsp
