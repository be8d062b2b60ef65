// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/common/numeric.h"

#include <array>

namespace gr::sefdm::dsp
{

/*!
 * The Schmidl-Cox metric, once every eighth of a half. Each value is summed afresh from eight
 * partial sums, so nothing drifts and a loud or non-finite sample is forgotten once it has passed.
 * DC is removed, and a repetition that has gone on for long, such as a tone's, is ignored.
 */
class repetition_gate
{
public:
    static constexpr int parts = 8;
    //! The lagged product, each half's sum, and the energy in I and in Q.
    using sums = std::array<cf32, 4>;

    explicit repetition_gate(int half_len);

    //! Samples from one value to the next.
    int step() const { return d_step; }

    /*!
     * Takes the step() samples at x and those a half later. Returns the squared metric of the
     * window that they complete, or 0 where it is below the threshold.
     */
    float advance(const cf32* x);

    //! Tells it the noise variance of a sample, as a real preamble has just shown it.
    void learn_noise(double variance);

private:
    int d_half_len, d_step;
    double d_per_sample, d_threshold;
    std::array<sums, parts> d_parts{};
    std::uint64_t d_next = 0, d_steady_from = 0, d_noise_expiry = 0;
    double d_noise = 0; //!< in a window
    cf64 d_usual_product;
    double d_steady_power = 0;
};

} // namespace gr::sefdm::dsp
