// SPDX-License-Identifier: GPL-3.0-or-later
// The channel tracker and its smoother, against drifts that are known in closed form.
#include "dsp/framing/training.h"
#include "dsp/observation/channel_tracker.h"
#include "noise.h"

#include <gnuradio/sefdm/dsp/transmitter.h>

#include <cassert>

using namespace gr::sefdm::dsp;

namespace
{

void without_a_walk_the_smoother_is_the_least_squares_line()
{
    constexpr int count = 41, stride = 5;
    constexpr double var = 0.04, vague = 100;
    noise draw;
    drift_history<double> history{{0, 0, vague, vague}, 0, {}};
    history.measured.resize(count);
    double n = 0, sum = 0, moment = 0, spread = 0;
    for (int k = 0; k < count; k += stride) {
        const double value = 1 + 0.03 * k + draw(2 * var).real(), t = k - count / 2;
        history.measured[k] = {value, var};
        n++, sum += value, moment += t * value, spread += t * t;
    }
    std::vector<drift_filter<double>> smoothed;
    history.smooth({0, 0}, smoothed);
    for (int k = 0; k < count; k++) {
        const double t = k - count / 2;
        assert(std::abs(smoothed[k].value - (sum / n + t * moment / spread)) < 1e-3);
        assert(std::abs(smoothed[k].value_var / (var / n + var * t * t / spread) - 1) < 0.01);
    }
}

/*!
 * Tracks a frame at 30 dB, whose direct path and echo have these gains at each time, in symbol
 * periods from the body's start.
 */
template <typename Direct, typename Echo>
channel_track track_of(int pilot_spacing, Direct direct, Echo echo)
{
    waveform w{48, 64, 0.8, guard_kind::zp, 16};
    w.pilot_spacing = pilot_spacing;
    const std::vector<std::uint8_t> payload(900, 7);
    const cvec sent = transmitter(w).transmit(payload.data(), payload.size());
    const frame_layout layout(w);
    noise draw;
    cvec y(sent.size());
    for (int n = 0; n < static_cast<int>(y.size()); n++) {
        const double t = std::max(0.0, 1.0 * (n - layout.body_start) / w.symbol_period());
        y[n] = cf32(direct(t)) * sent[n] + (n < 3 ? 0 : cf32(echo(t)) * sent[n - 3]) + draw(5e-5);
    }

    const frame_samples samples{y.data(), 0, static_cast<int>(y.size())};
    const frame_header header = header_for(w, static_cast<int>(payload.size()));
    const acquired_frame frame =
        acquisition(layout, pilot_points(w)).acquire_known(samples, header);
    frame_body body(w, receiver_kind::joint, pilot_points(w));
    body.reader.samples = samples;
    body.set_layout(layout.body_of(header));
    channel_tracker(body).start(frame, frame.estimate, 1e-4);
    for (int k = 0; k < body.layout.places(); k++) // what acquisition took off is drift too
        body.track.places[k].correction.phase +=
            2 * pi * frame.corrections.cfo * (body.position(k) + 40 - frame.corrections.origin);
    return body.track;
}

void a_bend_and_a_slope_are_followed_between_pilots(int pilot_spacing)
{
    constexpr double bend = 2e-4, slope = 0.001; // the phase reaches 1.3 radians
    const auto gain = [](double t) { return std::exp(cf64(slope * t, bend * t * t)); };
    const channel_track track =
        track_of(pilot_spacing, gain, [&](double t) { return 0.4 * gain(t); });
    assert(!track.moving && track.stretches.size() == 1);
    for (std::size_t k = 3; k < track.places.size(); k++) {
        const drift& now = track.places[k].correction;
        assert(std::abs(now.phase - bend * std::pow(k + 0.5, 2)) < 0.06);
        assert(std::abs(now.level - slope * (k + 0.5)) < 0.02);
    }
}

void an_echo_that_turns_alone_has_its_taps_interpolated()
{
    const auto echo = [](double t) { return std::polar(0.6, 0.03 * t); };
    const channel_track track = track_of(6, [](double) { return cf64(1); }, echo);
    assert(track.moving);
    for (std::size_t k = 7; k + 7 < track.places.size(); k++) {
        const channel_taps& channel = track.stretches[track.places[k].stretch].channel;
        const auto response = [&](double frequency) {
            cf64 total;
            for (int i = 0; i < channel.size(); i++)
                total += cf64(channel.taps[i]) * phasor(-frequency * (channel.first + i));
            return total;
        };
        // At 1/6 of a cycle a sample the echo subtracts, and at 0 it adds.
        const cf64 e = echo(k + 0.5);
        const cf64 seen = (response(0) - response(1.0 / 6)) / (response(0) + response(1.0 / 6));
        assert(std::abs(seen - e) < 0.08);
    }
}
} // namespace

int main()
{
    without_a_walk_the_smoother_is_the_least_squares_line();
    a_bend_and_a_slope_are_followed_between_pilots(6);
    a_bend_and_a_slope_are_followed_between_pilots(24);
    an_echo_that_turns_alone_has_its_taps_interpolated();
}
