// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/common/numeric.h"

#include <random>

//! Seeded complex Gaussian noise.
class noise
{
public:
    gr::sefdm::dsp::cf32 operator()(double variance)
    {
        const double re = d_normal(d_engine), im = d_normal(d_engine);
        return gr::sefdm::dsp::cf32(std::sqrt(variance / 2) * std::complex(re, im));
    }

private:
    std::mt19937 d_engine{1};
    std::normal_distribution<double> d_normal;
};
