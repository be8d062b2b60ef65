// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/basic_block.h>

#include <initializer_list>
#include <optional>

namespace gr::sefdm
{

//! Interned once, because pmt::intern takes a global lock.
struct pmt_keys {
    const pmt::pmt_t pdus = pmt::mp("pdus"), failed = pmt::mp("failed"), sent = pmt::mp("sent"),
                     channel = pmt::mp("channel"), symbols = pmt::mp("symbols"),
                     sequence = pmt::mp("sequence"), index = pmt::mp("index"),
                     aligned = pmt::mp("aligned"), frame_len = pmt::mp("frame_len"),
                     sample_rate = pmt::mp("sample_rate"), snr_db = pmt::mp("snr_db"),
                     cfo_hz = pmt::mp("cfo_hz"), tx_time = pmt::mp("tx_time"),
                     rx_time = pmt::mp("rx_time"), rx_rate = pmt::mp("rx_rate"),
                     modulation = pmt::mp("modulation"), fec = pmt::mp("fec"),
                     rounds = pmt::mp("rounds"), leak_db = pmt::mp("leak_db"),
                     level_dbfs = pmt::mp("level_dbfs"), raw_symbols = pmt::mp("raw_symbols"),
                     pilot_spacing = pmt::mp("pilot_spacing");
};

inline const pmt_keys& keys()
{
    static const pmt_keys all;
    return all;
}

//! The keys must differ. pmt::dict_add would search and copy the dictionary for each.
inline pmt::pmt_t make_dict(std::initializer_list<std::pair<pmt::pmt_t, pmt::pmt_t>> items)
{
    pmt::pmt_t dict = pmt::make_dict();
    for (const auto& [key, value] : items)
        dict = pmt::dcons(pmt::cons(key, value), dict);
    return dict;
}

inline bool is_connected(gr::basic_block& block, const pmt::pmt_t& port)
{
    return !pmt::is_null(block.message_subscribers(port));
}

//! The bytes of a PDU, or nothing if `message` is anything else.
inline std::optional<pmt::pmt_t> pdu_bytes(const pmt::pmt_t& message)
{
    if (!message || !pmt::is_pair(message) || !pmt::is_u8vector(pmt::cdr(message)))
        return std::nullopt;
    return pmt::cdr(message);
}

} // namespace gr::sefdm
