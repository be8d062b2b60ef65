// SPDX-License-Identifier: GPL-3.0-or-later
#include "blocks/taps_message.h"

#include "dsp/channel/timing_rule.h"
#include "dsp/common/names.h"

#include <gnuradio/sefdm/dsp/channel_report.h>

namespace gr::sefdm
{
namespace
{

template <typename T>
dsp::cvec converted(const std::vector<T>& values)
{
    return dsp::cvec(values.begin(), values.end());
}

//! pmt.to_pmt makes any of these from a Python list or array.
dsp::cvec read_taps(const pmt::pmt_t& value)
{
    if (pmt::is_c32vector(value))
        return pmt::c32vector_elements(value);
    if (pmt::is_c64vector(value))
        return converted(pmt::c64vector_elements(value));
    if (pmt::is_f32vector(value))
        return converted(pmt::f32vector_elements(value));
    if (pmt::is_f64vector(value))
        return converted(pmt::f64vector_elements(value));
    if (!pmt::is_vector(value))
        dsp::refuse("it holds neither a vector of taps nor a channel report");
    dsp::cvec taps(pmt::length(value));
    for (std::size_t j = 0; j < taps.size(); j++)
        taps[j] = dsp::cf32(pmt::to_complex(pmt::vector_ref(value, j)));
    return taps;
}

taps_message read_report(const dsp::waveform& w, const pmt::pmt_t& bytes)
{
    std::size_t size = 0;
    const std::uint8_t* data = pmt::u8vector_elements(bytes, size);
    const auto report = dsp::channel_report::parse(data, size);
    dsp::channel_taps channel{report.taps, 0};
    channel.first = -dsp::place_aligned_window(w, channel).start;
    return {channel, report.noise_var};
}

} // namespace

taps_message parse_taps_message(const dsp::waveform& w, const pmt::pmt_t& message)
{
    if (!message)
        dsp::refuse("it is empty");
    if (!pmt::is_pair(message))
        return {{read_taps(message), 0}, {}};
    if (pmt::is_u8vector(pmt::cdr(message)))
        return read_report(w, pmt::cdr(message));

    taps_message result{{read_taps(pmt::cdr(message)), 0}, {}};
    const pmt::pmt_t metadata = pmt::car(message);
    if (!pmt::is_dict(metadata))
        return result;
    const long first = pmt::to_long(pmt::dict_ref(metadata, pmt::mp("first_delay"), pmt::mp(0L)));
    dsp::require_range("first_delay", first, -8192L, 8192L);
    result.channel.first = static_cast<int>(first);
    const pmt::pmt_t noise_var = pmt::dict_ref(metadata, pmt::mp("noise_var"), pmt::PMT_NIL);
    if (!pmt::is_null(noise_var))
        result.noise_var = static_cast<float>(pmt::to_double(noise_var));
    return result;
}

} // namespace gr::sefdm
