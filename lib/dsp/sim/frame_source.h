// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/coding/conv_code.h"
#include "dsp/sim/sounder.h"
#include "dsp/waveform/modem.h"

namespace gr::sefdm::dsp
{

/*!
 * The transmitter and the channel of a simulated link. A frame is its data symbols, with a pilot
 * before every six if the receiver estimates, set in a stream of other random symbols.
 */
class frame_source
{
public:
    //! `pilot` is N points.
    frame_source(const link_config& config, cvec pilot, std::uint64_t seed);

    //! Draws the channel, which depends on the seed and `frame` alone.
    void draw_channel(std::uint64_t frame);
    //! Draws the channel and the bits, and fills sent().
    void transmit(double ebn0_db, std::uint64_t frame);
    //! Fills received().
    void propagate();

    //! The frame's symbols, pilots included.
    int symbols() const { return d_symbols; }
    bool is_pilot(int symbol) const { return d_config.estimated && symbol % slot_len == 0; }
    //! How far before and after the frame's symbols received() is filled.
    int margin() const { return d_margin; }

    //! A symbol's first sample. Symbol -1 comes just before the frame.
    const cf32* unaligned(int symbol) const { return &d_plain[offset(symbol)]; }
    const cf32* sent(int symbol) const;
    const cf32* received(int symbol) const { return &d_received[offset(symbol)]; }

    const std::vector<std::uint8_t>& bits() const { return d_bits; }
    const cvec& pilot() const { return d_pilot; }
    float noise_var() const { return d_noise_var; }
    simulated_channel& channel() { return d_channel; }
    //! The frame's sounding symbol, if one was sent.
    const std::optional<sounder>& sounding() const { return d_sounder; }

private:
    static constexpr int slot_len = 7;

    int offset(int symbol) const { return d_origin + symbol * d_period; }
    void modulate();
    void learn_channel();
    void align();

    link_config d_config;
    cvec d_pilot;
    std::uint64_t d_seed;
    simulated_channel d_channel;
    random_source d_random;
    modem d_modem;
    conv_code d_code;
    std::optional<aligner> d_aligner;
    std::optional<sounder> d_sounder;
    std::optional<tap_estimator> d_estimator;
    std::optional<per_bin_sounder> d_per_bin;

    int d_period, d_symbols, d_margin = 0, d_fillers = 0, d_origin = 0;
    float d_noise_var = 0;
    std::vector<std::uint8_t> d_bits, d_coded, d_filler_bits;
    cvec d_points, d_plain, d_aligned, d_received;
};

//! The taps of an estimate, or a faint direct path where it found none.
channel_taps usable_taps(const channel_estimate& estimate);

} // namespace gr::sefdm::dsp
