// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/decoding/fed_detector.h"
#include "dsp/detection/soft_mapper.h"

namespace gr::sefdm::dsp
{

/*!
 * A frame's points as its bits' priors alone show them. Priors from a code owe nothing to their
 * own symbol's noise, so an observer that learns from these points does not confirm its own errors.
 */
void believe(const soft_mapper& mapper, const observed_frame& frame, const float* prior,
             soft_points& points);

//! The extrinsic ratios of a whole observed frame, from a detector that takes priors.
void detect_with_priors(symbol_source& source, fed_detector& search, const float* prior,
                        float* llr);

} // namespace gr::sefdm::dsp
