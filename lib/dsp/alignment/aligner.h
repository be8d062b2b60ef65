// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/channel/channel_taps.h"

#include <memory>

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
    //! `length` truncates the signal around each symbol edge; 0 keeps it whole.
    aligner(const waveform& w, alignment_method method, int length = 0);
    ~aligner();

    //! Does all the work that depends on the channel. `noise_var` is on the taps' scale, for
    //! points of unit energy. All-zero or non-finite taps throw std::invalid_argument.
    void set_channel(const channel_taps& channel, float noise_var);

    //! How far the signal can reach before and after a symbol's Q samples, whatever the channel.
    int lead() const;
    int trail() const;

    //! Adds the alignment signal of the Q samples in `block` to out[-lead() .. Q + trail()).
    void add(const cf32* block, cf32* out);

private:
    struct impl;
    std::unique_ptr<impl> d_impl;
};

} // namespace gr::sefdm::dsp
