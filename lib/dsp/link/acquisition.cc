// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/link/acquisition.h"

#include "dsp/channel/timing_rule.h"
#include "dsp/equalisation/window_filter.h"
#include "dsp/framing/training.h"

namespace gr::sefdm::dsp
{

namespace
{
//! A fractional delay spreads each path over about this many samples on either side.
constexpr int path_spread = 6;
constexpr int longest_echo = 512;
} // namespace

// The strongest path may be the first or the last.
int delay_reach(const waveform& w) { return std::min(w.guard_len, longest_echo) + path_spread; }

acquisition::acquisition(const frame_layout& layout)
    : d_layout(layout), d_reach(delay_reach(layout.body)), d_reader(layout.header),
      d_estimator(-d_reach, d_reach), d_header(layout),
      d_one_tap(make_symbol_receiver(layout.header, receiver_kind::one_tap, {})),
      d_joint(make_symbol_receiver(layout.header, receiver_kind::joint, {})),
      d_known(span() + 2 * d_reach), d_pilot(layout.body.symbol_period()),
      d_points(layout.header.subcarriers),
      d_llr(layout.header_symbols * layout.header.bits_per_symbol())
{
    std::copy(layout.opening.begin(), layout.opening.end(), known());
    modem(layout.body).modulate_guarded(pilot_points(layout.body).data(), d_pilot.data());
}

int acquisition::span() const { return d_layout.body_start + d_layout.body.symbol_period(); }

std::optional<acquired_frame> acquisition::acquire(const stream_buffer& samples,
                                                   const detection& found)
{
    const int period = d_layout.body.symbol_period(), half = d_layout.half_len;
    acquired_frame frame;
    frame.corrections = {found.index - d_layout.preamble_start, 0, 1, found.cfo};
    d_reader.attach(samples, frame.corrections.start + span());

    // A first guess at DC and level keeps the sums that follow well inside a float's range.
    d_reader.start({frame.corrections.start, 0, 1, 0}, 0, 1, 0);
    const cf32* raw = d_reader.read(d_layout.preamble_start, 2 * half);
    frame.corrections.dc = sum(raw, 2 * half) / static_cast<float>(2 * half);
    frame.corrections.gain = 1 / std::max<double>(found.amplitude, 1e-20);

    std::fill_n(known() + d_layout.header_start(), span() - d_layout.header_start(), cf32());
    const int unknown_reach = d_layout.body.guard == guard_kind::zp ? 0 : path_spread / 2;
    train(frame, d_layout.preamble_start, d_layout.header_start() - unknown_reach);
    frame.cfo_var = std::pow(static_cast<double>(period) / half, 2) * (2.5 / frame.snr + 4e-4);

    // One tap a subcarrier nearly always does. The joint receiver also undoes long echoes.
    std::optional<frame_header> header = read_header(*d_one_tap, frame);
    if (!header && d_layout.body.guard != guard_kind::cp)
        header = read_header(*d_joint, frame);
    if (!header)
        return std::nullopt;
    frame.header = *header;
    if (!header->supported())
        return frame;
    frame.corrections.cfo = d_reader.cfo();
    frame.cfo_var = d_reader.cfo_var();
    if (header->aligned) {
        // Free-running clocks sample each burst at another phase than the one that was reported.
        const double window =
            find_aligned_window(d_layout.body, frame.estimate.channel, header->window_code);
        const double fraction = window - std::round(window);
        frame.corrections.delay = std::abs(fraction) > 0.15 ? fraction : 0;
    }

    // An aligned pilot does not show the channel as it is. The ends of the known samples are left
    // out as far as unknown ones reach into them.
    d_header.modulate(*header, d_coder, known() + d_layout.header_start());
    const cf32* body = known() + d_layout.body_start;
    frame.last_period.assign(body - period, body);
    if (!header->aligned)
        std::copy(d_pilot.begin(), d_pilot.end(), known() + d_layout.body_start);
    const channel_taps& rough = frame.estimate.channel;
    const int from = std::clamp(rough.last() + path_spread, 0, half / 2);
    const int to = (header->aligned ? d_layout.body_start : span()) -
                   std::clamp(path_spread - rough.first, 0, half / 2);
    train(frame, from, to);
    for (int pass = 0; pass < 2; pass++) {
        const double leftover = leftover_cfo(frame, from, to);
        if (leftover == 0)
            break;
        frame.corrections.cfo += leftover;
        train(frame, from, to);
    }
    return frame;
}

void acquisition::train(acquired_frame& frame, int from, int to)
{
    const int len = to - from;
    frame.centre = (from + to) / 2.0;
    d_reader.start(frame.corrections, frame.centre, 1, 0);
    const cf32* y = d_reader.read(from, len);
    d_estimator.reset();
    d_estimator.add(known() + from, y, len, d_reader.dc_shape(from, len));
    frame.estimate = d_estimator.solve();
    frame.corrections.dc += frame.estimate.nuisance;
    frame.estimate.noise_var = std::max(frame.estimate.noise_var, 1e-12F);
    frame.snr = std::max<double>(energy(y, len) / frame.estimate.noise_var - len, 1);
}

//! The frequency error that the estimate's residual shows, or 0 if noise could have made it.
double acquisition::leftover_cfo(const acquired_frame& frame, int from, int to)
{
    const int len = to - from;
    d_model.assign(len, cf32());
    add_convolved(frame.estimate.channel, 1, known(), span(), {from, len}, d_model.data());
    d_reader.start(frame.corrections, frame.centre, 1, 0);
    const cf32 *y = d_reader.read(from, len), *model = d_model.data();
    const float middle = static_cast<float>(len) / 2;
    float turned = 0, leverage = 0;
#pragma omp simd reduction(+ : turned, leverage)
    for (int n = 0; n < len; n++) {
        const float t = static_cast<float>(n) - middle;
        turned += t * (std::conj(model[n]) * y[n]).imag();
        leverage += t * t * abs2(model[n]);
    }
    const double slope = turned / leverage;
    return slope * turned > 3 * frame.estimate.noise_var ? slope / (2 * pi) : 0;
}

std::optional<frame_header> acquisition::read_header(symbol_receiver& receiver,
                                                     const acquired_frame& frame)
{
    const waveform& w = d_layout.header;
    channel_state state{frame.estimate.channel, frame.estimate.noise_var, false, std::nullopt};
    for (cf32& tap : state.channel.taps)
        tap *= d_layout.header_gain;
    receiver.set_channel(state);
    d_model.assign(w.symbol_period(), cf32());
    const int before = std::min(w.symbol_period(), d_layout.header_start());
    add_scaled(1 / d_layout.header_gain, known() + d_layout.header_start() - before,
               &d_model[w.symbol_period() - before], before);
    receiver.set_previous(d_model.data());

    d_reader.start(frame.corrections, frame.centre, frame.snr, frame.cfo_var);
    for (int k = 0; k < d_layout.header_symbols; k++) {
        const int start = d_layout.header_start() + k * w.symbol_period() + receiver.window_start();
        d_reader.move_to(start + receiver.window_len() / 2.0);
        receiver.detect(d_reader.read(start, receiver.window_len()), d_points.data(),
                        &d_llr[k * w.bits_per_symbol()]);
        d_reader.track(receiver.fit(d_points.data(), nullptr), state.noise_var, 1.5);
    }
    return d_coder.decode_header(d_llr);
}

} // namespace gr::sefdm::dsp
