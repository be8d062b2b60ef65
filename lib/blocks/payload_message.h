// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "blocks/radio_time.h"

#include <gnuradio/sefdm/dsp/transmitter.h>

namespace gr::sefdm
{

constexpr std::size_t max_payload_bytes = 4096;
constexpr double max_radio_time_s = 1e12;

//! What a message asks a transmitter to send.
struct payload_message {
    pmt::pmt_t bytes; //!< a u8vector
    std::optional<std::uint16_t> sequence;
    std::optional<radio_time> tx_time;
    dsp::frame_mode mode;
};

//! From a PDU of bytes, or a string, alone or as the second of a pair. Throws
//! std::invalid_argument, with the cure, for anything else.
payload_message parse_payload_message(const pmt::pmt_t& message);

} // namespace gr::sefdm
