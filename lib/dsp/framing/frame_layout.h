// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/common/numeric.h"
#include "dsp/framing/frame_bits.h"

namespace gr::sefdm::dsp
{

constexpr int max_payload_len = 4096;
constexpr int max_frame_len = 1 << 25;

//! Where a body's symbols lie. A place is a symbol period in it, of a pilot or of data, and a slot
//! is a pilot with the data symbols up to the next.
struct body_layout {
    int start = 0; //!< the first place's position in the frame
    int data_symbols = 0;
    int pilot_spacing = 0; //!< 0 where a simulator gives the channel, and sends no pilots
    float pilot_gain = 1;

    bool has_pilots() const { return pilot_spacing > 0; }
    int slot_len() const { return pilot_spacing + 1; }
    int places() const { return place_of(data_symbols - 1) + 1; }
    bool is_pilot(int place) const { return has_pilots() && place % slot_len() == 0; }
    int place_of(int symbol) const
    {
        return symbol + (has_pilots() ? symbol / pilot_spacing + 1 : 0);
    }
    int symbol_at(int place) const { return place - (has_pilots() ? place / slot_len() + 1 : 0); }
};

//! The header of an unaligned frame of this waveform, with sequence number 0.
frame_header header_for(const waveform& w, int payload_len);
//! What the pilot is scaled by: in version 3, to no more than a data symbol's energy.
float pilot_gain(const waveform& w);

//! Where each part of a frame lies, in samples from its start. See docs/formats.md.
struct frame_layout {
    explicit frame_layout(const waveform& w);

    //! This waveform, with the modulation, code and pilot spacing that a supported header names.
    waveform announced(const frame_header& fields) const;

    body_layout body_of(const frame_header& fields) const;
    long long frame_len(const frame_header& fields) const;
    //! The longest payload that fits a frame with this waveform's modulation, code and spacing.
    int max_payload(const waveform& w) const;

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
