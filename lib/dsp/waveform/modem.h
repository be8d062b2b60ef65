// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/common/fft.h"

#include <optional>

namespace gr::sefdm::dsp
{

//! x = Phi s and r = Phi^H y, by a V-point FFT or, where V is awkward, a chirp transform.
class modem
{
public:
    explicit modem(const waveform& w);

    //! N points to Q samples.
    void modulate(const cf32* points, cf32* block);
    //! N points to one symbol period, with the waveform's guard.
    void modulate_guarded(const cf32* points, cf32* period);
    //! `len` samples to N values. Samples past V fold onto the start.
    void demodulate(const cf32* block, int len, cf32* values);

private:
    //! Bluestein's form of the transform: multiply, convolve, multiply.
    struct chirp_plan {
        chirp_plan(const waveform& w, int samples);
        fft transform;
        cvec point_chirp, sample_chirp, kernel;
    };
    chirp_plan& chirp_for(int samples);

    waveform d_w;
    int d_dft_len;
    float d_scale;
    std::optional<fft> d_direct;
    std::optional<chirp_plan> d_chirp;
};

//! Q samples to one symbol period: a cyclic prefix in front, zeros behind, or nothing.
//! `block` may be the place in `period` where the Q samples belong.
void insert_guard(const waveform& w, const cf32* block, cf32* period);

//! `len` samples to `size`: pads with zeros, or adds what lies past `size` onto the start.
void overlap_add(const cf32* block, int len, cf32* folded, int size);

} // namespace gr::sefdm::dsp
