// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/common/numeric.h"

#include <algorithm>

namespace gr::sefdm::dsp
{

//! The Bessel function I0, from its series. std::cyl_bessel_i is missing from Clang's library.
inline double bessel_i0(double x)
{
    double total = 1, term = 1;
    for (int k = 1; term > 1e-17 * total; k++) {
        term *= x * x / (4.0 * k * k);
        total += term;
    }
    return total;
}

/*!
 * A low-pass filter's response at a time t, in samples: a sinc under a Kaiser window of shape
 * `beta` that ends at t = +-`reach`. The filter passes a band of `width` cycles a sample around
 * 0 Hz, with a gain of about 1. At the full width it interpolates between samples.
 */
inline double kaiser_sinc(double t, double reach, double beta, double width = 1)
{
    const double sinc = t == 0 ? width : std::sin(pi * width * t) / (pi * t);
    const double inside = std::max(0.0, 1 - t * t / (reach * reach));
    return sinc * bessel_i0(beta * std::sqrt(inside)) / bessel_i0(beta);
}

} // namespace gr::sefdm::dsp
