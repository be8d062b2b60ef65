// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/equalisation/one_tap_model.h"

#include <gnuradio/sefdm/dsp/receiver_options.h>

#include <optional>

namespace gr::sefdm::dsp
{

//! What the receiver knows about the channel.
struct channel_state {
    channel_taps channel;
    float noise_var = 0;
    //! Whether the transmitter aligns. Its windows then start at delay `window_start`, or 0.
    bool aligned = false;
    //! Overrides the receiver's choice of where a symbol's window starts.
    std::optional<int> window_start;
};

//! How one symbol differed from the model, given the points that were sent or decided.
struct symbol_fit {
    cf32 gain_error;       //!< received over modelled, less 1
    float energy = 0;      //!< of the modelled symbol
    float delay_error = 0; //!< samples late
    float sharpness = 0;   //!< the energy of the modelled symbol's derivative
    float residual = 0;    //!< the noise variance that would explain the rest
};

/*!
 * Reduces a symbol's window of samples to z = G s + noise, for any guard and either receiver.
 * Windows count from the first sample of a symbol's period as it was sent, a prefix included.
 */
class symbol_matcher
{
public:
    symbol_matcher(const waveform& w, receiver_kind kind);

    //! Does the work that depends on the channel, unless it is the same as before.
    void set_channel(const channel_state& state);
    //! The one-tap receiver takes its gains from this window, which holds `points`.
    //! `previous` is as for match().
    void train(const cf32* window, const cf32* previous, const cf32* points);
    //! Changes whenever model() does.
    std::uint64_t revision() const { return d_revision; }

    symbol_model& model() const { return *d_model; }
    sample_window window() const { return d_window; }
    //! The mean energy that a point arrives with, in the units of a sample's noise variance.
    float point_energy() const { return d_point_energy; }
    //! The energy that the previous symbol throws into the window, or 0 if too little to cancel.
    float echo() const { return d_echo; }
    //! The N subcarrier gains in use, for a window at its nominal start.
    cvec gains() const;

    //! `previous` is the symbol period that was sent just before, unaligned, or null.
    void match(const cf32* window, const cf32* previous, cf32* z);
    symbol_fit fit(const cf32* z, const cf32* points);
    //! The points with the noise that was on them, free of interference.
    void clean(const cf32* z, const cf32* points, cf32* out);

private:
    void place_window(bool joint);
    void model_changed();
    const cf32* without_echo(const cf32* window, const cf32* previous);

    waveform d_w;
    receiver_kind d_kind;
    joint_model d_joint;
    one_tap_model d_one_tap;
    symbol_model* d_model = &d_one_tap;

    channel_state d_state;
    bool d_follows_state = false; //!< false before set_channel(), and after train()
    std::uint64_t d_revision = 0;
    sample_window d_window;
    float d_echo = 0, d_trace = 0, d_point_energy = 0;

    cvec d_cleaned, d_expected;
    std::vector<float> d_slopes; //!< each subcarrier's frequency, in radians a sample
};

} // namespace gr::sefdm::dsp
