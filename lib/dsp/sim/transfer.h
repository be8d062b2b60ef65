// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/decoding/priors.h"
#include "dsp/decoding/propagation.h"
#include "dsp/sim/link_config.h"

namespace gr::sefdm::dsp
{

//! The detector's half of the iterative loop, cut off from the code, for an EXIT chart.
class detector_transfer
{
public:
    explicit detector_transfer(const link_config& config);

    //! The extrinsic ratio of every bit of the frame that `source` has started on, given priors.
    void run(symbol_source& source, const float* prior, float* extrinsic);

private:
    soft_mapper d_mapper;
    propagation d_propagation;
    std::optional<fed_detector> d_search; //!< empty for expectation propagation
};

} // namespace gr::sefdm::dsp
