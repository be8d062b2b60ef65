// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/common/fft.h"

namespace gr::sefdm::dsp
{

//! A range of frequencies, in cycles a sample.
struct frequency_range {
    double low = 0, high = 0;
};

/*!
 * The transmit filter that confines a waveform's spectrum: a Kaiser-windowed sinc, flat over the
 * subcarriers and over `also`. It has an odd number of taps, and delay 0 is the middle one.
 *
 * Its transition ends where the next channel begins, a quarter of the signal's width away. Dense
 * modulations get a filter that is short enough for the receiver to model, and so less sharp. A
 * band that leaves fewer than four OFDM subcarrier spacings free gets the single tap 1.
 */
cvec shaping_taps(const waveform& w, frequency_range also = {});

//! Filters whole bursts with the taps that shaping_taps() gives.
class spectrum_shaper
{
public:
    explicit spectrum_shaper(const cvec& taps);

    //! How many samples the filter rings for before a burst, and again after it.
    int ringing() const { return d_ringing; }

    //! The n + 2 ringing() samples of the filtered burst. in[0] comes out at index ringing().
    cvec apply(const cf32* in, std::size_t n);

private:
    int d_ringing;
    fft d_fft;
    cvec d_response; //!< the taps' DFT, divided by its size
};

} // namespace gr::sefdm::dsp
