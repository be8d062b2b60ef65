// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/alignment/aligner.h"
#include "dsp/channel/tdl_channel.h"
#include "dsp/detection/detector.h"

namespace gr::sefdm::dsp
{

//! How an aligning transmitter learns the channel.
enum class tx_knowledge : std::uint8_t {
    perfect,
    estimated, //!< from the frame's sounding symbol, by tap_estimator
    per_bin,   //!< from one BPSK training symbol, bin by bin, as in Sun et al.
};

//! The fields of sim.Link.
struct link_config {
    waveform w;
    std::optional<tdl_options> fading; //!< none is AWGN
    receiver_kind receiver = receiver_kind::joint;
    detector_options detector;
    bool estimated = false; //!< whether the receiver must learn the channel from pilots
    tx_knowledge transmitter = tx_knowledge::perfect;
    alignment_method alignment = alignment_method::mmse;
    int alignment_length = 0;
    std::optional<int> timing_offset; //!< samples late
    bool charge_guard = false;
    int data_symbols = 6;

    bool aligns() const { return w.guard == guard_kind::as; }
    //! The information bits in a frame. Throws std::invalid_argument if the link cannot run.
    std::size_t frame_bits() const;
    //! The delays that an estimator searches, from -early_taps() to late_taps().
    int early_taps() const { return std::min(fractional_lead, w.symbol_len / 8); }
    int late_taps() const;
};

} // namespace gr::sefdm::dsp
