// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/basic_block.h>

#include <cmath>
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
                     rx_time = pmt::mp("rx_time");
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

//! A radio's time as UHD holds it. One double would be 240 ns coarse at today's Unix time.
struct radio_time {
    std::uint64_t seconds = 0;
    double fraction = 0;

    //! Times before zero become zero.
    radio_time operator+(double offset) const
    {
        const double sum = fraction + offset, whole = std::floor(sum);
        if (!(whole >= -static_cast<double>(seconds) && std::abs(whole) < 1e18))
            return {};
        return {seconds + static_cast<std::int64_t>(whole), sum - whole};
    }

    double operator-(const radio_time& other) const
    {
        return static_cast<double>(static_cast<std::int64_t>(seconds - other.seconds)) +
               (fraction - other.fraction);
    }

    pmt::pmt_t to_pmt() const
    {
        return pmt::make_tuple(pmt::from_uint64(seconds), pmt::from_double(fraction));
    }

    //! From a tuple of whole seconds and a fraction, or nothing if `value` is anything else.
    static std::optional<radio_time> from_pmt(const pmt::pmt_t& value)
    {
        try {
            return radio_time{pmt::to_uint64(pmt::tuple_ref(value, 0)), 0} +
                   pmt::to_double(pmt::tuple_ref(value, 1));
        } catch (const std::logic_error&) {
            return std::nullopt;
        }
    }
};

} // namespace gr::sefdm
