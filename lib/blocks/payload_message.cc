// SPDX-License-Identifier: GPL-3.0-or-later
#include "blocks/payload_message.h"

#include "dsp/common/names.h"

namespace gr::sefdm
{
namespace
{

//! The value of a key, or a null pointer. The metadata may be any PMT.
pmt::pmt_t look_up(const pmt::pmt_t& metadata, const pmt::pmt_t& key)
{
    try {
        const pmt::pmt_t value = pmt::dict_ref(metadata, key, pmt::PMT_NIL);
        return pmt::is_null(value) ? nullptr : value;
    } catch (const std::logic_error&) {
        return nullptr;
    }
}

//! From UHD's tuple of whole seconds and a fraction, a pair of them, or a number of seconds.
radio_time parse_time(const pmt::pmt_t& value)
{
    std::optional<radio_time> time;
    if (pmt::is_pair(value)) {
        time = radio_time::from_pmt(pmt::make_tuple(pmt::car(value), pmt::cdr(value)));
    } else if (pmt::is_uint64(value)) {
        time = radio_time{pmt::to_uint64(value), 0};
    } else if (pmt::is_real(value) || pmt::is_integer(value)) {
        if (const double seconds = pmt::to_double(value);
            seconds >= 0 && seconds < max_radio_time_s)
            time = radio_time{} + seconds;
    } else {
        time = radio_time::from_pmt(value);
    }
    if (!time)
        dsp::refuse("a PDU whose tx_time is not a time; it must be a tuple of whole seconds and a ",
                    "fraction, or a number of seconds");
    return *time;
}

} // namespace

payload_message parse_payload_message(const pmt::pmt_t& message)
{
    static const pmt::pmt_t sequence_key = pmt::mp("sequence"), time_key = pmt::mp("tx_time");
    payload_message parsed;
    if (message && pmt::is_symbol(message)) {
        const std::string text = pmt::symbol_to_string(message);
        parsed.bytes =
            pmt::init_u8vector(text.size(), reinterpret_cast<const std::uint8_t*>(text.data()));
    } else if (message && pmt::is_pair(message) && pmt::is_u8vector(pmt::cdr(message))) {
        parsed.bytes = pmt::cdr(message);
        if (const auto time = look_up(pmt::car(message), time_key))
            parsed.tx_time = parse_time(time);
        const auto number = look_up(pmt::car(message), sequence_key);
        if (number &&
            (pmt::is_uint64(number) || (pmt::is_integer(number) && pmt::to_long(number) >= 0)))
            parsed.sequence = static_cast<std::uint16_t>(pmt::to_uint64(number));
    } else {
        dsp::refuse("a message that is not a PDU of bytes, nor a string");
    }

    const std::size_t size = pmt::length(parsed.bytes);
    if (size < 1 || size > max_payload_bytes)
        dsp::refuse("a payload of ", size, " bytes; it must have from 1 to ", max_payload_bytes,
                    size == 0 ? ""
                              : ". If it came from a Socket PDU or TUNTAP PDU block, set that "
                                "block's MTU to 4096 or less");
    return parsed;
}

} // namespace gr::sefdm
