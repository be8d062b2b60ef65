// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/detection/axis.h"

namespace gr::sefdm::dsp
{

//! What prior log-likelihood ratios say of one symbol's points, in an axis's levels.
class priors
{
public:
    //! Larger ratios count as this, so that a float still resolves what the samples add to them.
    static constexpr float certain = 1e4F;

    priors(int size, const axis& levels);

    //! Takes a ratio a bit, in map_bits order. NaN counts as 0. Returns whether any is not 0.
    bool load(const float* llr);

    const std::vector<float>& ratios() const { return d_ratios; }
    //! For each level of subcarrier k's I (0) or Q (1), lowest first: log(best chance / its own).
    const double* costs(int k, int part) const
    {
        return &d_costs[static_cast<std::size_t>(k * d_axis.count + part) << d_axis.depth];
    }
    const cvec& means() const { return d_means; }
    //! Each point's variance, over that of a point with no prior.
    const std::vector<float>& variances() const { return d_variances; }

    //! As axis::demap, but each bit's ratio uses the priors of the other bits of its point.
    void demap(const cf32* values, const float* weights, float* extrinsic) const;
    struct belief {
        cf32 mean;
        float variance;
    };
    //! Point k, given its prior and the log-likelihood -weight |x - value|^2.
    belief posterior(int k, cf32 value, float weight) const;
    //! The constellation points whose bits have the signs of the prior plus `extrinsic`.
    void decide(const float* extrinsic, cf32* points) const;

private:
    struct moments {
        float mean, variance;
    };
    moments along_axis(const double* costs, float value, float weight) const;
    int level_count() const { return 1 << d_axis.depth; }
    float level(int i) const { return static_cast<float>(2 * i) - d_axis.top; }
    //! Where bit d of subcarrier k's I or Q is among the ratios.
    int bit(int k, int part, int d) const { return k * d_axis.bits() + d * d_axis.count + part; }

    int d_size;
    axis d_axis;
    std::vector<float> d_ratios, d_variances;
    std::vector<double> d_costs;
    cvec d_means;
};

} // namespace gr::sefdm::dsp
