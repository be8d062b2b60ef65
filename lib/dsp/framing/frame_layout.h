// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/common/numeric.h"
#include "dsp/framing/frame_bits.h"

namespace gr::sefdm::dsp
{

constexpr int max_payload_len = 4096;
constexpr int max_frame_len = 1 << 25;
//! A pilot, then six data symbols.
constexpr int slot_len = 7;

//! Where each part of a frame lies, in samples from its start. See docs/frame-format.md.
struct frame_layout {
    explicit frame_layout(const waveform& w);

    //! The header of this waveform's unaligned frames, with sequence number 0.
    frame_header header_for(int payload_len) const;
    //! This waveform, with the modulation and code that a supported header names.
    waveform announced(const frame_header& fields) const;

    int data_symbols(const frame_header& fields) const;
    //! Data symbols and their pilots.
    int body_symbols(const frame_header& fields) const;
    long long frame_len(const frame_header& fields) const;
    int max_payload() const;

    waveform body;
    //! Plain OFDM in the same band, so that the header is as robust at any alpha.
    waveform header;
    //! Scales header points to a data symbol's energy.
    float header_gain;
    //! The preamble with its prefix and guard, and the sounding symbol: the same in every frame.
    cvec opening;
    int preamble_start, half_len;
    int header_symbols;
    int body_start;
    int tail_len;

    int header_start() const { return static_cast<int>(opening.size()); }
};

} // namespace gr::sefdm::dsp
