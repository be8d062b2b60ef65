// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/sefdm/dsp/waveform.h>

namespace gr::sefdm::dsp
{

//! The least alpha at which iterative decoding converges for this modulation and code, however
//! little noise there is. It is 1 without a code.
double least_converging_alpha(modulation_kind modulation, fec_kind fec);

} // namespace gr::sefdm::dsp
