// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/coding/code.h"
#include "dsp/framing/header_modulator.h"
#include "dsp/observation/frame_reader.h"
#include "dsp/sim/sounder.h"
#include "dsp/waveform/modem.h"

namespace gr::sefdm::dsp
{

//! The preamble and header that open a frame whose channel is estimated as a packet's is.
struct frame_front {
    explicit frame_front(const waveform& w) : layout(w), modulator(layout) {}

    frame_layout layout;
    frame_header header;
    header_modulator modulator;
    frame_bits coder;
};

/*!
 * The transmitter and the channel of a simulated link. A frame is its data symbols, with pilots
 * among them if the receiver estimates, set in a stream of other random symbols. If it has
 * a front, that comes before it in their place.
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
    bool is_pilot(int symbol) const { return d_body.is_pilot(symbol); }
    //! Where they lie in samples().
    const body_layout& body() const { return d_body; }
    const std::optional<frame_front>& front() const { return d_front; }
    //! All that propagate() fills.
    frame_samples samples() const;

    //! A symbol's first sample. Symbol -1 comes just before the frame.
    const cf32* unaligned(int symbol) const { return &d_plain[offset(symbol)]; }
    const cf32* sent(int symbol) const;
    //! The same, after any transmit filter.
    const cf32* radiated(int symbol) const;
    const cf32* received(int symbol) const { return &d_received[offset(symbol)]; }

    const std::vector<std::uint8_t>& bits() const { return d_bits; }
    //! The codeword and its padding, and the data symbols' points.
    const std::vector<std::uint8_t>& coded() const { return d_coded; }
    const cvec& points() const { return d_data_points; }
    //! Before the body's `pilot_gain`.
    const cvec& pilot() const { return d_pilot; }
    //! The noise variance before a frame is charged for what alignment and shaping did to it.
    float plain_noise_var(double ebn0_db) const;
    float noise_var() const { return d_noise_var; }
    simulated_channel& channel() { return d_channel; }
    //! The frame's sounding symbol, if one was sent.
    const std::optional<sounder>& sounding() const { return d_sounder; }

private:
    int body_start() const { return d_body.start; }
    int offset(int symbol) const { return d_origin + symbol * d_period; }
    int first_symbol() const { return d_front ? 0 : -d_fillers; }
    void modulate_front(std::uint64_t frame);
    void modulate();
    void learn_channel();
    void align();
    void charge();

    link_config d_config;
    cvec d_pilot;
    std::uint64_t d_seed;
    simulated_channel d_channel;
    random_source d_random;
    modem d_modem;
    std::unique_ptr<code> d_code;
    std::optional<frame_front> d_front;
    std::optional<aligner> d_aligner;
    std::optional<sounder> d_sounder;
    std::optional<tap_estimator> d_estimator;
    std::optional<per_bin_sounder> d_per_bin;

    body_layout d_body;
    int d_period, d_symbols, d_margin = 0, d_fillers = 0, d_origin = 0;
    float d_noise_var = 0;
    std::vector<std::uint8_t> d_bits, d_coded, d_filler_bits;
    cvec d_points, d_data_points, d_plain, d_aligned, d_shaped, d_received;
};

//! The seed of a frame's channel. Sweeps of whole packets use it too, and so meet the same fades.
inline std::uint64_t channel_seed(std::uint64_t seed, std::uint64_t frame)
{
    return mix_seed(seed, frame);
}

//! The taps of an estimate, or a faint direct path where it found none.
channel_taps usable_taps(const channel_estimate& estimate);

} // namespace gr::sefdm::dsp
