// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/observation/acquisition.h"

namespace gr::sefdm::dsp
{

/*!
 * The variance of the white noise on a frame's training, for reporting its SNR. At a high SNR the
 * fit's own figure is mostly what the taps cannot model, such as a shaping filter's ringing or
 * phase noise. Those errors fill only part of the band, and the floor shows between them.
 */
class noise_meter
{
public:
    //! `reach` is the waveform's delay_reach().
    double measure(frame_samples samples, const acquired_frame& frame, int reach);

private:
    void add_periodogram(const cf32* x, int n);

    frame_reader d_reader;
    fft d_fft{128};
    cvec d_residual, d_taper;
    std::vector<float> d_powers;
};

} // namespace gr::sefdm::dsp
