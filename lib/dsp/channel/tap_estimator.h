// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/channel/tap_basis.h"

namespace gr::sefdm::dsp
{

//! Estimates one steady channel from known samples: add() them, then solve().
class tap_estimator : public tap_equations
{
public:
    tap_estimator(int first, int last) : tap_equations(first, last), d_basis(*this) {}

    //! `least_noise` is as for tap_basis::select.
    channel_estimate solve(double least_noise = 0)
    {
        d_basis.select(*this, &observation(), 1, least_noise);
        return pruned(0);
    }

    //! The last solution without its weakest taps, which hold under `tolerance` of its energy.
    channel_estimate pruned(double tolerance) const
    {
        return d_basis.expand(d_basis.coefficients(0), tolerance);
    }

private:
    tap_basis d_basis;
};

} // namespace gr::sefdm::dsp
