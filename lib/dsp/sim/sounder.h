// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/channel/tap_estimator.h"
#include "dsp/sim/random_source.h"
#include "dsp/sim/simulated_channel.h"

namespace gr::sefdm::dsp
{

//! Sends the frame's sounding symbol between silences, for a tap_estimator.
class sounder
{
public:
    sounder(const link_config& config, const simulated_channel& channel);

    void send(simulated_channel& channel, random_source& random, float noise_var);
    //! Gives the estimator what the last send() received.
    void add_to(tap_estimator& estimator) const;

private:
    int d_margin;
    cvec d_sent, d_received;
};

/*!
 * The transmitter's estimator of Sun et al.: one BPSK training symbol on `sounding_width` bins,
 * each at the data's SNR, divided bin by bin. The channel's length is taken as known.
 */
class per_bin_sounder
{
public:
    //! `frame_len` is the length of what confine() will get.
    per_bin_sounder(const link_config& config, const simulated_channel& channel, int frame_len);

    const channel_taps& estimate(simulated_channel& channel, random_source& random,
                                 float noise_var);
    //! Removes from a frame's alignment signal whatever lies outside the bins that were sounded.
    void confine(cvec& signal);

private:
    int d_width, d_margin;
    fft d_symbol;
    std::optional<fft> d_frame;
    std::vector<std::uint8_t> d_signs;
    cvec d_sent;
    channel_taps d_taps;
};

} // namespace gr::sefdm::dsp
