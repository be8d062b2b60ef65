// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/detection/axis.h"

namespace gr::sefdm::dsp
{

/*!
 * Between points with Gaussian errors and their bits' log-likelihood ratios, in both directions.
 * A point x that is estimated as m with weight w has the log-likelihood -w |x - m|^2. Ratios are in
 * map_bits order, and positive for 1.
 */
class soft_mapper
{
public:
    explicit soft_mapper(modulation_kind modulation) : d_axis(modulation) {}

    //! Bits a point.
    int bits() const { return d_axis.bits(); }

    //! What n estimates and the other bits' priors say of each bit.
    void extrinsic(const cf32* estimates, const float* weights, const float* prior, float* llr,
                   std::size_t n) const;

    //! Each point's mean and variance, given its bits' priors and, unless null, its estimate.
    void moments(const cf32* estimates, const float* weights, const float* prior, cf32* means,
                 float* variances, std::size_t n) const;

private:
    axis d_axis;
};

} // namespace gr::sefdm::dsp
