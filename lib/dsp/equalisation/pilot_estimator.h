// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/common/numeric.h"

namespace gr::sefdm::dsp
{

//! The papers' channel estimate from one pilot symbol p: each subcarrier's gain is its received
//! value over the one that an ideal channel gives, which is its element of Gamma p.
class pilot_estimator
{
public:
    //! Throws std::invalid_argument if an element of Gamma p vanishes.
    pilot_estimator(const waveform& w, const cvec& pilot);

    //! Takes the N demodulated values of a received pilot.
    void update(const cf32* values);
    //! Zeros before the first pilot.
    const cvec& gains() const { return d_gains; }

private:
    cvec d_weights; //!< 1 / (Gamma p)
    cvec d_gains;
};

//! out = values / gains, or 0 where a gain is 0.
void divide_by_gains(const cf32* values, const cf32* gains, cf32* out, std::size_t n);

} // namespace gr::sefdm::dsp
