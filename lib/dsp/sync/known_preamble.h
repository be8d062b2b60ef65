// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/common/numeric.h"

namespace gr::sefdm::dsp
{

//! The bins, counted from the carrier, that hold a preamble's energy.
struct bin_range {
    int low = 0, high = 0;
    int size() const { return high - low + 1; }
};

/*!
 * A preamble of two identical halves, and the rate at which it is searched for.
 *
 * The search runs on the narrow stream: the samples summed in groups of `factor`. Summing is a
 * cheap low-pass filter. It keeps the preamble's band and drops most of the noise outside it, which
 * is what lets a narrow signal be found below the noise of the whole band.
 */
struct known_preamble {
    //! Throws std::invalid_argument for a bad preamble. `max_cfo` is as the synchronizer takes it.
    known_preamble(const cvec& preamble, double max_cfo);

    int wide_half() const { return static_cast<int>(wide.size()); }
    int half() const { return static_cast<int>(narrow.size()); }

    cvec wide;           //!< one half at the full rate, scaled to unit power
    float rms;           //!< before that scaling
    bin_range band;      //!< a bin is one cycle a half
    double max_cfo_bins; //!< the largest frequency offset that can and should be found
    int factor;
    cvec narrow;   //!< one half of the narrow stream
    cvec spectrum; //!< its bins in `band`, scaled to unit energy
};

//! out[k] = the sum of x[k factor] and the factor - 1 samples after it, for k < n.
void decimate(const cf32* x, int factor, cf32* out, std::size_t n);

} // namespace gr::sefdm::dsp
