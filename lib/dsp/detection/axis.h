// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/common/numeric.h"

namespace gr::sefdm::dsp
{

//! A constellation seen one axis at a time, where its levels are the odd integers up to `top`.
struct axis {
    explicit axis(modulation_kind modulation);

    int count;  //!< axes a point: 1 for BPSK, otherwise 2
    int depth;  //!< bits an axis
    float top;  //!< the outermost level
    float step; //!< the size of level 1 in the unit-energy constellation

    int bits() const { return count * depth; }
    //! A level's bits, with the axis's first in bit 0.
    unsigned label(float level) const { return d_labels[static_cast<int>(level + top) >> 1]; }
    //! The ridge that makes a least-squares solution the MMSE one.
    double mmse_ridge(double noise_var) const { return noise_var * count / 2; }

    //! The constellation points nearest to n values, which are in levels.
    void decide(const cf32* values, cf32* points, int n) const;
    /*!
     * Max-log ratios for n values in levels, positive for 1, where a level x has the log-likelihood
     * -weight |x - value|^2.
     */
    void demap(const cf32* values, const float* weights, float* llr, int n) const;

private:
    std::uint8_t d_labels[16] = {};
};

} // namespace gr::sefdm::dsp
