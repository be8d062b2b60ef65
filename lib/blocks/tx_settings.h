// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "blocks/payload_message.h"

#include <gnuradio/sefdm/dsp/burst_maker.h>
#include <gnuradio/sefdm/packet_tx.h>

namespace gr::sefdm
{

//! What packet_tx has been set to, checked, and the kernel that makes its bursts so.
struct tx_settings {
    //! Shares the kernel of `earlier`, with its channel report, if that will do. Throws
    //! std::invalid_argument, naming the setting that is out of range.
    tx_settings(const dsp::waveform& waveform, packet_tx_options settings,
                const tx_settings* earlier);

    //! Throws std::invalid_argument for a payload that no frame carries.
    dsp::burst make(const payload_message& payload) const;
    //! With this many of the burst's samples, a receiver may be able to decode it.
    std::int64_t decodable_after(const dsp::burst& burst) const;

    dsp::waveform w;
    packet_tx_options options;
    pmt::pmt_t length_tag;
    std::shared_ptr<dsp::burst_maker> maker;
};

} // namespace gr::sefdm
