// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/sim/transfer.h"

#include "dsp/decoding/single_pass.h"

#include <algorithm>
#include <numeric>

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
        d_search = make_detector(config.w.subcarriers, config.w.modulation, config.detector);
}

soft_points detector_transfer::believe(const observed_frame& frame, const float* prior) const
{
    soft_points points{cvec(frame.values.size()), {}};
    std::vector<float> variances(frame.values.size());
    d_mapper.moments(nullptr, nullptr, prior, points.means.data(), variances.data(),
                     variances.size());
    for (auto next = variances.begin(); next != variances.end(); next += frame.size)
        points.variances.push_back(std::accumulate(next, next + frame.size, 0.0F) /
                                   static_cast<float>(frame.size));
    return points;
}

void detector_transfer::run(observer& source, const float* prior, float* extrinsic)
{
    const observed_frame& frame = source.frame();
    const soft_points believed = believe(frame, prior);
    source.observe_all(&believed);
    if (!d_search) {
        d_propagation.start(frame);
        for (int round = 0; round < settling_rounds; round++) {
            d_propagation.detect(source, prior, extrinsic);
            d_propagation.update(frame, prior);
        }
        return;
    }
    model_feed feed(source, *d_search);
    cvec decided(frame.size);
    const int bits = d_search->bits();
    for (int k = 0; k < frame.count(); k++, prior += bits, extrinsic += bits) {
        feed.prepare(k);
        d_search->detect_with_prior(frame.z(k), prior, decided.data(), extrinsic);
        std::for_each_n(extrinsic, bits, [scale = feed.llr_scale(k)](float& x) { x *= scale; });
    }
}

} // namespace gr::sefdm::dsp
