// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/common/numeric.h"

namespace gr::sefdm::dsp
{

//! Scales by `gain`, or by less if I or Q would leave +-1: a weaker frame beats a clipped one.
void scale_to_fit(cvec& frame, float gain);

} // namespace gr::sefdm::dsp
