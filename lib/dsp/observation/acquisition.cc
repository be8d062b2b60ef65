// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/observation/acquisition.h"

#include "dsp/channel/timing_rule.h"
#include "dsp/observation/tolerances.h"
#include "dsp/observation/wander.h"

#include <algorithm>
#include <utility>

namespace gr::sefdm::dsp
{

namespace
{

//! Bounds the estimator's window, whose cost grows with its square.
constexpr int longest_echo = 512;
//! Keeps divisions finite on a noiseless signal.
constexpr float least_noise_var = 1e-12F;

//! DC is taken off before the fit only if it has this many times the rest's power, when it would
//! use up the sums' precision. A preamble's own mean is far weaker, and must stay.
constexpr float dominant_dc = 4;

/*!
 * The variance of the synchroniser's frequency, in (radians a half)^2, is this over the preamble's
 * SNR. Two halves of energy E / 2 give a phase difference of variance 2 / SNR; noise times noise
 * adds about a quarter. The floor is for the bias that echoes cause.
 */
constexpr double preamble_turn_var = 2.5, preamble_turn_floor = 4e-4;

//! Without noise, the synchroniser's timing is good to one part in this many of 1 / bandwidth.
constexpr int timing_steps = 64;

//! A window within this of a whole sample is not interpolated. The header places it to 1/8.
constexpr double whole_sample = 0.15;

//! The fewest pieces that can show a curve as well as a turn.
constexpr int least_pieces = 4;
//! The channel is fitted again after a turn that explains more than this many noise variances,
//! and this share of all the noise. A smaller one hardly bends the taps.
constexpr double turn_worth_refitting = 8, share_worth_refitting = 0.01;
//! Wander is believed at this many standard deviations above what noise would show...
constexpr double wander_sigmas = 5;
//! ...if it is also more than this share of the signal, which even 256-QAM would not notice.
constexpr double least_wander = 1e-4;

/*!
 * A tap that a preamble with halves this long does not show adds under 0.4 % to the noise. Only the
 * delays that it did show are then fitted again, which on a wide carrier is many times less work.
 */
constexpr int revealing_half = 1024;

} // namespace

// The strongest path may be the first or the last.
int delay_reach(const waveform& w) { return std::min(w.guard_len, longest_echo) + path_spread; }

acquisition::acquisition(const frame_layout& layout, const cvec& pilot)
    : d_layout(layout), d_reach(delay_reach(layout.body)), d_preamble_fit(-d_reach, d_reach),
      d_estimator(-d_reach, d_reach), d_header(layout), d_header_reader(layout),
      d_known(span() + 2 * d_reach), d_pilot(layout.body.symbol_period())
{
    modem(layout.body).modulate_guarded(pilot.data(), d_pilot.data());
}

int acquisition::span() const { return d_layout.body_start + d_layout.body.symbol_period(); }

void acquisition::start_frame(frame_samples samples)
{
    d_reader.samples = samples;
    d_reader.corrections = {};
    std::fill(std::copy(d_layout.opening.begin(), d_layout.opening.end(), known()),
              known() + span(), cf32());
}

std::optional<acquired_frame> acquisition::acquire(frame_samples samples, double cfo,
                                                   double amplitude, effort tries)
{
    start_frame(samples);
    acquired_frame frame;
    const int half = d_layout.half_len;
    const cf32* raw = d_reader.read(d_layout.preamble_start, 2 * half);
    const cf32 mean = sum(raw, 2 * half) / static_cast<float>(2 * half);
    if (abs2(mean) * static_cast<float>(2 * half) > dominant_dc * energy(raw, 2 * half, mean))
        frame.corrections.dc = mean;
    frame.corrections.gain = 1 / std::max(amplitude, 1e-20);
    frame.corrections.cfo = cfo;

    // The header is not known yet, so the training stops short of where it may begin.
    const waveform& w = d_layout.body;
    const int unknown_reach = (w.guard == guard_kind::zp ? 0 : path_spread / 2) +
                              w.dft_len() / (w.positions() * timing_steps);
    frame.training = {d_layout.preamble_start,
                      d_layout.header_start() - unknown_reach - d_layout.preamble_start};
    fit_channel(frame, d_preamble_fit);
    const double halves_a_period = static_cast<double>(d_layout.body.symbol_period()) / half;
    const first_look look{
        d_preamble_fit.pruned(model_tolerance(d_layout.header)), std::exchange(frame.phase_var, 0),
        std::pow(halves_a_period, 2) * (preamble_turn_var / frame.snr + preamble_turn_floor)};
    d_reader.corrections.dc += look.estimate.extra;
    d_reader.corrections.leak = look.estimate.leak;
    const std::optional<frame_header> header = d_header_reader.read(d_reader, look, tries);
    if (!header)
        return std::nullopt;
    frame.corrections.cfo += d_header_reader.frequency();
    frame.header = *header;
    if (!header->supported())
        return frame;

    const auto aligned_window = [&] {
        return find_aligned_window(d_layout.body, frame.estimate.channel, header->window_code);
    };
    if (header->aligned) {
        // Free-running clocks sample each burst at another phase than the one that was reported.
        const double window = aligned_window(), fraction = window - std::round(window);
        frame.corrections.delay = std::abs(fraction) > whole_sample ? fraction : 0;
    }
    const channel_taps& seen = frame.estimate.channel;
    const bool revealed = half >= std::max(revealing_half, 4 * d_reach);
    const int margin = revealed ? 2 * path_spread * w.dft_len() / w.positions() : 2 * d_reach;
    d_estimator.reset(std::max(seen.first - margin, -d_reach),
                      std::min(seen.last() + margin, d_reach));
    train_on_header(frame);
    if (header->aligned)
        frame.window_start = std::lround(aligned_window());
    return frame;
}

acquired_frame acquisition::acquire_known(frame_samples samples, const frame_header& header)
{
    start_frame(samples);
    acquired_frame frame;
    frame.header = header;
    // With no first look at the channel, its echoes are taken to fill the guard.
    frame.estimate.channel.taps.resize(d_reach - path_spread + 1);
    d_estimator.reset(-d_reach, d_reach);
    train_on_header(frame);
    return frame;
}

void acquisition::train_on_header(acquired_frame& frame)
{
    // An aligned pilot does not show the channel as it is. The ends of the known samples are left
    // out as far as unknown ones reach into them.
    const bool aligned = frame.header.aligned != 0;
    d_header.modulate(frame.header, d_coder, known() + d_layout.header_start());
    if (!aligned)
        add_scaled(pilot_gain(d_layout.announced(frame.header)), d_pilot.data(),
                   known() + d_layout.body_start, d_pilot.size());
    const channel_taps& rough = frame.estimate.channel;
    const int most = d_layout.half_len / 2;
    const int from = std::clamp(rough.last() + path_spread, 0, most);
    const int to =
        (aligned ? d_layout.body_start : span()) - std::clamp(path_spread - rough.first, 0, most);
    frame.training = {from, to - from};

    constexpr int most_refits = 2;
    fit_channel(frame, d_estimator);
    for (int refit = 0; refit < most_refits && fit_wander(frame); refit++)
        fit_channel(frame, d_estimator);
    frame.coarse = d_estimator.pruned(model_tolerance(d_layout.announced(frame.header)));
    frame.known = d_known;
}

//! Fits the taps, DC and the leak to the frame's training. The estimator must have been reset
//! if the known samples have changed.
void acquisition::fit_channel(acquired_frame& frame, tap_estimator& estimator)
{
    const auto [from, len] = frame.training;
    frame.corrections.origin = from + len / 2.0;
    d_reader.corrections = frame.corrections;
    const cf32* y = d_reader.read(from, len);
    estimator.replace(known() + from, y, len, {d_reader.dc_shape(from, len), true, true});
    frame.estimate = estimator.solve();
    frame.estimate.noise_var = std::max(frame.estimate.noise_var, least_noise_var);
    frame.snr = std::max<double>(energy(y, len) / frame.estimate.noise_var - len, 1);
    frame.phase_var = std::max(frame.phase_var, 1 / (2 * frame.snr));
}

//! Corrects the frequency, and bends the known samples as the gain moved. Returns whether that
//! changed enough for the channel to be fitted again.
bool acquisition::fit_wander(acquired_frame& frame)
{
    const auto [from, len] = frame.training;
    const double period = d_layout.body.symbol_period(), noise = frame.estimate.noise_var;
    d_model.assign(len, frame.estimate.leak);
    add_convolved(d_estimator.pruned(least_wander).channel, 1, known(), span(), frame.training,
                  d_model.data());
    d_reader.corrections.dc += frame.estimate.extra;
    const int pieces = std::max(least_pieces, static_cast<int>(std::lround(len / period)));
    const wander moved(d_model.data(), d_reader.read(from, len), len, pieces);
    if (!std::isfinite(moved.turn() + moved.rest_energy()))
        return false;

    frame.corrections.cfo += moved.turn() / (2 * pi);
    const double share = moved.rest_energy() / moved.total_energy();
    const bool wanders = share > least_wander &&
                         moved.rest_energy() > noise * (pieces + wander_sigmas * std::sqrt(pieces));
    if (wanders) {
        moved.apply(known() + from, -from, span() - from);
        d_estimator.reset();
        frame.phase_var += share;
    }
    // The ends of the training are each `phase_var` off the line.
    frame.rate_var =
        period * period * std::max(noise * moved.turn_var(), 12 * frame.phase_var / len / len);
    return wanders || moved.turn_energy() >
                          noise * std::max(turn_worth_refitting, share_worth_refitting * len);
}

} // namespace gr::sefdm::dsp
