// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/alignment/solver.h"

namespace gr::sefdm::dsp
{

enum class alignment_method : std::uint8_t { least_squares, fft, mmse };

//! "least-squares", "fft" or "mmse".
alignment_method parse_alignment(const std::string& name);

/*!
 * The alignment signal of one symbol: added to the stream, it confines that symbol's echo to its
 * own window at the receiver, and at alpha 1 makes the channel look circular. Windows start at
 * delay 0, so taps at negative delays are precursors.
 */
class aligner
{
public:
    //! `length` keeps that many samples of `fft` or `mmse` at each symbol edge; 0 keeps them all.
    //! The signal is zero until a channel is set.
    aligner(const waveform& w, alignment_method method, int length = 0);

    //! Does all the work that depends on the channel. `noise_var` is on the taps' scale, for
    //! points of unit energy. All-zero or non-finite taps throw std::invalid_argument, and
    //! leave the previous channel in force.
    void set_channel(const channel_taps& channel, float noise_var);

    //! The signal's mean energy over a symbol's, estimated for this channel. It is held to 0.5, or
    //! to 1 for least squares.
    float power() const { return d_power; }

    //! How far the signal can reach before and after a symbol's Q samples, whatever the channel.
    int lead() const { return d_solver->reach(); }
    int trail() const { return d_solver->reach(); }

    //! Adds the alignment signal of the Q samples in `block` to out[-lead() .. Q + trail()).
    //! `block` must not lie in that range.
    void add(const cf32* block, cf32* out) { d_solver->add(block, out); }

private:
    waveform d_w;
    alignment_method d_method;
    std::unique_ptr<alignment_solver> d_solver;
    float d_power = 0;
};

} // namespace gr::sefdm::dsp
