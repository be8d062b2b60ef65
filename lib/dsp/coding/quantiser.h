// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <cstddef>
#include <cstdint>

namespace gr::sefdm::dsp
{

/*!
 * Adding two probabilities whose logarithms differ by x gives log(1 + exp(-x)) more than the
 * greater. The decoders take the straight line max(reach_nats - x, 0) / 4 for that.
 */
constexpr float reach_nats = 2.5F;
//! For ratios in their true scale. A finer step gains nothing, and lets the reach outgrow 16 bits.
constexpr float least_step_nats = 1.0F / 64;

/*!
 * The ratio that a level of 1 should stand for, if log-likelihood ratios of any scale are to be
 * integers from -limit to limit. Ratios far above the median are to be clipped, so that huge and
 * infinite ones do not cost the rest their precision.
 */
float step_for(const float* llr, std::size_t n, int limit, float least_step);

//! Rounds ratios to whole steps, from -limit to limit. NaN becomes 0.
void quantise(const float* llr, std::size_t n, float step, int limit, std::int16_t* levels);

//! The way back, in which no result overflows.
void dequantise(const std::int16_t* levels, std::size_t n, float step, float* llr);

//! Calls `visit` with `count` indices that are spread over n, or with all n if they are no more.
template <typename Visit>
void sample(std::size_t n, std::size_t count, Visit visit)
{
    // Steps of the golden ratio, because an even stride could meet one subcarrier only.
    std::uint32_t phase = 0;
    for (std::size_t i = 0; i < n && i < count; i++, phase += 0x9e3779b9)
        visit(n <= count ? i : std::uint64_t{phase} * n >> 32);
}

} // namespace gr::sefdm::dsp
