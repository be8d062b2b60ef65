// SPDX-License-Identifier: GPL-3.0-or-later
#include "blocks/payload_message.h"

#include "blocks/pdu_metadata.h"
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

std::string name_in(const char* key, const pmt::pmt_t& value)
{
    if (!pmt::is_symbol(value))
        dsp::refuse(key, " is ", pmt::write_string(value), "; it must be a name");
    return pmt::symbol_to_string(value);
}

dsp::frame_mode parse_mode(const pmt::pmt_t& metadata)
{
    dsp::frame_mode mode;
    // A receiver's metadata says how the payload came, which may not suit the next hop.
    if (look_up(metadata, keys().rounds))
        return mode;
    try {
        if (const auto value = look_up(metadata, keys().modulation))
            mode.modulation = dsp::parse_modulation(name_in("modulation", value));
        if (const auto value = look_up(metadata, keys().fec))
            mode.fec = dsp::parse_fec(name_in("fec", value));
        if (const auto value = look_up(metadata, keys().pilot_spacing)) {
            if (!pmt::is_integer(value) ||
                pmt::to_long(value) != static_cast<int>(pmt::to_long(value)))
                dsp::refuse("pilot_spacing is ", pmt::write_string(value),
                            "; it must be a number of symbols");
            mode.pilot_spacing = static_cast<int>(pmt::to_long(value));
        }
    } catch (const std::invalid_argument& error) {
        dsp::refuse("a PDU whose ", error.what());
    }
    return mode;
}

pmt::pmt_t parse_bytes(const pmt::pmt_t& message)
{
    const bool paired = message && pmt::is_pair(message);
    pmt::pmt_t content = paired ? pmt::cdr(message) : message;
    if (paired && pmt::is_u8vector(content))
        return content;
    if (!content || !pmt::is_symbol(content))
        dsp::refuse("a message that is not a PDU of bytes, nor a string");
    const std::string text = pmt::symbol_to_string(content);
    return pmt::init_u8vector(text.size(), reinterpret_cast<const std::uint8_t*>(text.data()));
}

} // namespace

payload_message parse_payload_message(const pmt::pmt_t& message)
{
    payload_message parsed;
    parsed.bytes = parse_bytes(message);
    if (pmt::is_pair(message) && pmt::is_pair(pmt::car(message))) {
        const pmt::pmt_t metadata = pmt::car(message);
        if (const auto time = look_up(metadata, keys().tx_time))
            parsed.tx_time = parse_time(time);
        const auto number = look_up(metadata, keys().sequence);
        if (number &&
            (pmt::is_uint64(number) || (pmt::is_integer(number) && pmt::to_long(number) >= 0)))
            parsed.sequence = static_cast<std::uint16_t>(pmt::to_uint64(number));
        parsed.mode = parse_mode(metadata);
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
