// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/alignment/aligner.h"
#include "dsp/channel/tdl_channel.h"
#include "dsp/detection/detector.h"

#include <gnuradio/sefdm/dsp/impairment_settings.h>

namespace gr::sefdm::dsp
{

//! How an aligning transmitter learns the channel.
enum class tx_knowledge : std::uint8_t {
    perfect,
    estimated, //!< from the frame's sounding symbol, by tap_estimator
    per_bin,   //!< from one BPSK training symbol, bin by bin, as in Sun et al.
};

//! How the receiver learns the channel.
enum class rx_knowledge : std::uint8_t {
    perfect,
    estimated, //!< as for a packet: from its preamble, header and pilots
    one_pilot, //!< from the last pilot alone, as in the papers
};

//! The fields of sim.Link.
struct link_config {
    waveform w;
    std::optional<tdl_options> fading; //!< with neither this nor given taps, it is AWGN
    //! Each frame draws one. All have the same delays, of which the first is 0 or less.
    std::vector<channel_taps> given_taps;
    bool shaped = false;
    std::optional<impairment_settings> faults;
    receiver_kind receiver = receiver_kind::joint;
    detector_options detector;
    int iterations = 0;     //!< as in receiver_options
    std::string code_table; //!< as in make_code()
    rx_knowledge knowledge = rx_knowledge::perfect;
    tx_knowledge transmitter = tx_knowledge::perfect;
    alignment_method alignment = alignment_method::mmse;
    int alignment_length = 0;
    std::optional<int> timing_offset; //!< samples late
    bool charge_guard = false;
    int data_symbols = 6;
    std::size_t fixed_bits = 0; //!< a frame's information bits; 0 is as many as fit

    bool aligns() const { return w.guard == guard_kind::as; }
    bool has_pilots() const { return knowledge != rx_knowledge::perfect; }
    //! Where `timing_offset` puts a symbol's window.
    std::optional<int> window_start() const;
    //! The information bits in a frame. Throws std::invalid_argument if the link cannot run.
    std::size_t frame_bits() const;
    //! The delays that an estimator searches, from -early_taps() to late_taps().
    int early_taps() const { return std::min(fractional_lead, w.symbol_len / 8); }
    int late_taps() const;
};

} // namespace gr::sefdm::dsp
