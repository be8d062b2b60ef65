// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/observation/body_training.h"

#include <algorithm>

namespace gr::sefdm::dsp
{

namespace
{

//! The samples of a run of `len` that its unknown neighbours reach least.
sample_window clear_samples(const frame_body& body, int len)
{
    const channel_state& state = body.track.stretches.front();
    if (state.aligned)
        return {state.window_start.value_or(0), len};
    // Weak taps may lie anywhere, so at least half of a symbol is kept.
    const int most = body.w.symbol_period() / 4;
    const int padding = body.w.guard == guard_kind::zp ? body.w.guard_len : 0;
    const int from = std::clamp(state.channel.last() - padding, -padding / 2, most);
    const int to = len + std::clamp(state.channel.first, -most, 0);
    return {from, to - from};
}

} // namespace

void add_places(frame_body& body, int first, int end, const cf32* points, const channel_taps* like,
                tap_equations& equations)
{
    const int period = body.w.symbol_period(), len = (end - first) * period;
    const sample_window clear = clear_samples(body, len);
    const int margin = equations.taps() + std::abs(clear.start);
    cvec sent(len + 2 * margin), received(clear.len), extra(clear.len);
    cf32* x = &sent[margin];
    for (int place = first; place < end; place++) {
        const int offset = (place - first) * period;
        body.sent(place, points, x + offset);
        const int from = place == first ? clear.start : offset + std::max(clear.start, 0);
        const int to = place + 1 == end ? clear.end() : offset + period + std::max(clear.start, 0);
        const drift& now = body.track.places[place].correction;
        const int position = body.position(first) + from;
        std::copy_n(body.reader.read(position, to - from, now), to - from,
                    &received[from - clear.start]);
        if (!like)
            std::copy_n(body.reader.dc_shape(position, to - from, now), to - from,
                        &extra[from - clear.start]);
    }
    // Alignment makes OFDM's channel circular, and leaves a compressed symbol as if it were alone.
    if (body.track.stretches.front().aligned && body.w.orthogonal())
        for (int n = -margin; n < len + margin; n++)
            x[n] = x[wrap(n, period)];
    if (like)
        add_convolved(*like, 1, sent.data(), static_cast<int>(sent.size()),
                      {margin + clear.start, clear.len}, extra.data());
    equations.add(x + clear.start, received.data(), clear.len, {extra.data(), true});
}

void add_training(frame_body& body, const acquired_frame& frame, tap_equations& equations)
{
    const auto [from, len] = frame.training;
    equations.add(&frame.known[delay_reach(body.w) + from], body.reader.read(from, len), len,
                  {body.reader.dc_shape(from, len), true, true});
}

} // namespace gr::sefdm::dsp
