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

frame_header header_for(const waveform& w, int payload_len)
{
    frame_header fields;
    fields.payload_len = payload_len;
    fields.modulation = static_cast<int>(w.modulation);
    fields.fec = static_cast<int>(w.fec);
    fields.pilot_spacing = w.pilot_spacing;
    fields.version = fields.least_version();
    return fields;
}

float pilot_gain(const waveform& w)
{
    return header_for(w, 1).version < 3 ? 1 : static_cast<float>(std::sqrt(w.effective_alpha()));
}

waveform frame_layout::announced(const frame_header& fields) const
{
    waveform w = body;
    w.modulation = static_cast<modulation_kind>(fields.modulation);
    w.fec = static_cast<fec_kind>(fields.fec);
    w.pilot_spacing = fields.pilot_spacing;
    return w;
}

body_layout frame_layout::body_of(const frame_header& fields) const
{
    const waveform w = announced(fields);
    return {body_start, ceil_div(coded_payload_len(w.fec, fields.payload_len), w.bits_per_symbol()),
            w.pilot_spacing, pilot_gain(w)};
}

long long frame_layout::frame_len(const frame_header& fields) const
{
    return body_start + 1LL * body_of(fields).places() * body.symbol_period() + tail_len;
}

int frame_layout::max_payload(const waveform& w) const
{
    int len = max_payload_len;
    while (len > 1 && frame_len(header_for(w, len)) > max_frame_len)
        len--;
    return len;
}

} // namespace gr::sefdm::dsp
