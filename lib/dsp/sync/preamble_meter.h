// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/common/stream_buffer.h"
#include "dsp/sync/known_preamble.h"
#include "dsp/sync/synchronizer.h"

namespace gr::sefdm::dsp
{

//! Measures a preamble that has been found.
class preamble_meter
{
public:
    explicit preamble_meter(const known_preamble& known);

    //! In narrow samples, how far from the given start measure() looks for a better one.
    static constexpr int reach = 2;

    //! Fine timing, amplitude and SNR, from the stream at its full rate. `start` is a narrow
    //! sample.
    detection measure(const stream_buffer& wide, std::int64_t start, double cfo_bins);
    //! The noise variance of a narrow sample, from the two halves at x.
    double narrow_noise(const cf32* x, double cfo_bins);

private:
    const known_preamble& d_known;
    cvec d_halves;
};

} // namespace gr::sefdm::dsp
