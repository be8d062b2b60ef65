// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/framing/frame_layout.h"

#include "dsp/framing/frame_bits.h"
#include "dsp/framing/training.h"

#include <algorithm>

namespace gr::sefdm::dsp
{

frame_layout::frame_layout(const waveform& w) : body(w.validated()), header(w)
{
    const int v = w.dft_len();
    header.subcarriers = std::max(1, (2 * w.subcarriers * w.symbol_len + v) / (2 * v));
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

int frame_layout::data_symbols(int payload_len) const
{
    return ceil_div(coded_payload_len(body.fec, payload_len), body.bits_per_symbol());
}

int frame_layout::body_symbols(int payload_len) const
{
    const int data = data_symbols(payload_len);
    return data + ceil_div(data, slot_len - 1);
}

long long frame_layout::frame_len(int payload_len) const
{
    return body_start + 1LL * body_symbols(payload_len) * body.symbol_period() + tail_len;
}

int frame_layout::max_payload() const
{
    int len = max_payload_len;
    while (len > 1 && frame_len(len) > max_frame_len)
        len--;
    return len;
}

} // namespace gr::sefdm::dsp
