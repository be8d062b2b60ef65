// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/framing/frame_layout.h"

#include "dsp/framing/training.h"

#include <algorithm>

namespace gr::sefdm::dsp
{

frame_layout::frame_layout(const waveform& w) : body(w.validated()), header(w)
{
    const int v = w.dft_len();
    header.subcarriers = std::max(1, (2 * w.subcarriers * w.symbol_len + v) / (2 * v));
    header.dc_gap = gap_bins(w, w.symbol_len, w.symbol_len - header.subcarriers);
    header.sounding_width = 0;
    header.alpha = 1;
    header.modulation = modulation_kind::qpsk;
    header_gain = std::sqrt(static_cast<float>(w.subcarriers) / header.subcarriers);
    header_symbols = ceil_div(coded_header_len, header.bits_per_symbol());

    const cvec preamble = preamble_samples(w);
    half_len = static_cast<int>(preamble.size() / 2);
    preamble_start = std::min(w.guard_len * (w.guard == guard_kind::cp ? 2 : 1), half_len / 2);
    opening.assign(preamble.end() - preamble_start, preamble.end());
    opening.insert(opening.end(), preamble.begin(), preamble.end());
    if (w.guard == guard_kind::zp)
        opening.resize(opening.size() + w.guard_len);
    if (w.guard == guard_kind::as) {
        const cvec sounding = sounding_samples(w);
        opening.insert(opening.end(), sounding.begin(), sounding.end());
    }
    body_start = header_start() + header_symbols * w.symbol_period();
    tail_len = w.guard == guard_kind::as ? w.guard_len : 0;
}

frame_header frame_layout::header_for(int payload_len) const
{
    frame_header fields;
    fields.version = header_version(body.fec);
    fields.payload_len = payload_len;
    fields.modulation = static_cast<int>(body.modulation);
    fields.fec = static_cast<int>(body.fec);
    return fields;
}

waveform frame_layout::announced(const frame_header& fields) const
{
    waveform w = body;
    w.modulation = static_cast<modulation_kind>(fields.modulation);
    w.fec = static_cast<fec_kind>(fields.fec);
    return w;
}

int frame_layout::data_symbols(const frame_header& fields) const
{
    const waveform w = announced(fields);
    return ceil_div(coded_payload_len(w.fec, fields.payload_len), w.bits_per_symbol());
}

int frame_layout::body_symbols(const frame_header& fields) const
{
    const int data = data_symbols(fields);
    return data + ceil_div(data, slot_len - 1);
}

long long frame_layout::frame_len(const frame_header& fields) const
{
    return body_start + 1LL * body_symbols(fields) * body.symbol_period() + tail_len;
}

int frame_layout::max_payload() const
{
    int len = max_payload_len;
    while (len > 1 && frame_len(header_for(len)) > max_frame_len)
        len--;
    return len;
}

} // namespace gr::sefdm::dsp
