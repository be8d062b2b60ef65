// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/decoding/convergence.h"

namespace gr::sefdm::dsp
{

double least_converging_alpha(modulation_kind, fec_kind fec)
{
    return fec == fec_kind::none ? 1 : 0.2;
}

} // namespace gr::sefdm::dsp
