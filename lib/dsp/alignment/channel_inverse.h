// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/channel/channel_taps.h"
#include "dsp/common/fft.h"

namespace gr::sefdm::dsp
{

//! A channel scaled to unit energy, with no zero taps at its ends, and the noise on that scale.
struct unit_channel {
    channel_taps channel;
    float noise_var = 0;
};

//! The largest delay, of either sign, that alignment handles, and the reach of its signal.
int alignment_reach(const waveform& w);

//! Throws std::invalid_argument for taps that are all zero, not finite or beyond the reach, and
//! for a noise variance that is negative or not finite.
unit_channel normalised(const waveform& w, const channel_taps& channel, float noise_var);

//! conj(H) / (|H|^2 + ridge) on the bins of one DFT.
class channel_inverse
{
public:
    explicit channel_inverse(int size);

    //! Sets the least ridge that covers the noise and keeps the divisor above -30 dB.
    void set_channel(const channel_taps& unit_taps, float noise_var);
    float ridge() const { return d_ridge; }
    void set_ridge(float ridge);

    //! The energy that apply() would give, at this ridge, from an input with these |bins|^2.
    float output_energy(const std::vector<float>& spectrum, float ridge) const;

    fft& transform() { return d_fft; }
    //! Filters transform().time() in place, circularly.
    void apply() { d_fft.filter(d_inverse); }

private:
    fft d_fft;
    cvec d_response, d_inverse;
    float d_ridge = 0;
};

} // namespace gr::sefdm::dsp
