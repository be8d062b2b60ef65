// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/sim/transfer.h"

namespace gr::sefdm::dsp
{

namespace
{
//! Expectation propagation carries beliefs from round to round. In this many rounds on one prior
//! they settle, and the chart shows where the loop would get to.
constexpr int settling_rounds = 6;
} // namespace

detector_transfer::detector_transfer(const link_config& config)
    : d_mapper(config.w.modulation), d_propagation(config.w.subcarriers, config.w.modulation)
{
    if (config.detector.method != detector_kind::automatic)
        d_search.emplace(make_detector(config.w.subcarriers, config.w.modulation, config.detector));
}

void detector_transfer::run(symbol_source& source, const float* prior, float* extrinsic)
{
    const observed_frame& frame = source.frame();
    soft_points believed;
    believe(d_mapper, frame, prior, believed);
    source.observe(&believed);
    if (d_search) {
        detect_with_priors(source, *d_search, prior, extrinsic);
        return;
    }
    d_propagation.start(frame);
    for (int round = 0; round < settling_rounds; round++) {
        d_propagation.detect(source, prior, extrinsic);
        d_propagation.update(frame, prior);
    }
}

} // namespace gr::sefdm::dsp
