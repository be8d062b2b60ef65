// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/observation/channel_tracker.h"

#include "dsp/observation/body_training.h"
#include "dsp/observation/tolerances.h"

#include <algorithm>
#include <utility>

namespace gr::sefdm::dsp
{

namespace
{

//! A level that moves by this many nepers (2 dB) may go on into a fade, where phase means little.
constexpr double fading_swing = 0.23;
//! Errors in the taps add about a tenth to the noise that pilots show.
constexpr double usual_misfit = 1.1;
//! Beyond that, a misfit is believed at this many standard deviations.
constexpr double misfit_sigmas = 3;
//! Errors that fill only a few dimensions, as an echo does, often reach this multiple of their
//! mean.
constexpr double error_spread = 2;
//! Decisions that fit this much worse than the pilots do are wrong, and their errors do not average
//! out.
constexpr double wrong_decisions = 4;
//! From this much phase noise a period, a run of decisions may have slipped by a quarter turn.
constexpr double slipping_phase_noise = 2e-3;
//! Soft points with a greater variance than this still show a phase and the channel's shape truly.
//! But a decoder's slight over- or underconfidence scales them, by tenths of a dB.
constexpr float sure_variance = 0.15F;
//! More pilots than these, spread over the frame, would not improve the taps noticeably. Nor would
//! data symbols that are worth more than as many again, or that are more than these.
constexpr int most_refitted_pilots = 12, most_refitted_symbols = 64;
//! Decisions that fit this much worse than the training have errors enough to bend the taps.
constexpr float misleading_misfit = 1.2F;
//! An error 20 dB under the noise is not worth removing.
constexpr double negligible_share = 0.01;
constexpr float least_tracked_noise_var = 1e-12F;

} // namespace

channel_tracker::channel_tracker(frame_body& body)
    : d_body(body), d_drift(body.w), d_z(body.w.subcarriers)
{
}

void channel_tracker::start(const acquired_frame& frame, const channel_estimate& estimate,
                            double tolerance)
{
    d_frame = &frame;
    d_tolerance = tolerance;
    d_body.track.moving = false;
    d_body.reader.corrections = frame.corrections;
    d_body.track.stretches.assign(
        1, {{}, frame.estimate.noise_var, frame.header.aligned != 0, frame.window_start});
    use(estimate);
    d_base.assign(d_body.layout.places(), {{}, 0, frame.estimate.noise_var, 0});
    d_body.track.places = d_base;
    d_drift.start(frame, d_body.layout);
    // There is no track yet, so each pilot is read where those before it point.
    d_pilots = {};
    for (int place = 0; place < d_body.layout.places(); place += d_body.layout.slot_len()) {
        d_body.track.places[place].correction = d_drift.predict(place);
        measure_pilot(place, nullptr);
    }
    d_training_snr = d_body.matcher.point_energy() / frame.estimate.noise_var;
    smooth();

    // The one-tap receiver takes its gains from each pilot, and has no use for better taps.
    if (d_body.kind == receiver_kind::one_tap)
        return;
    const bool fades = d_drift.level_swing() > fading_swing;
    if (d_pilots.count > 1 && !fades && pilot_misfit() > 1) {
        refit_taps(nullptr);
        measure_pilots(nullptr);
        smooth();
    }
    if (d_pilots.count > 1 && (fades || pilot_misfit() > 1))
        interpolate_taps(!fades);
    raise_noise();
}

void channel_tracker::use(const channel_estimate& estimate)
{
    d_body.track.stretches.front().channel = estimate.channel;
    d_body.reader.corrections.dc += estimate.extra;
    d_body.reader.corrections.leak += estimate.leak;
}

//! The part of a place's correction that is d_drift's.
drift channel_tracker::applied(int place) const
{
    const drift &now = d_body.track.places[place].correction, &base = d_base[place].correction;
    return {now.phase - base.phase, 0, now.level - base.level, now.delay - base.delay, {}};
}

void channel_tracker::measure_pilot(int place, const cf32* points)
{
    const float noise_var = d_body.track.places[place].noise_var;
    d_body.select(place);
    d_body.match(place, points, d_z.data());
    const symbol_fit fit = d_body.matcher.fit(d_z.data(), d_body.pilot.data());
    d_drift.measure(place, applied(place), fit, std::max(noise_var, fit.residual));

    const float echo = place > 0 && !points ? d_body.matcher.echo() : 0;
    d_pilots.count++;
    d_pilots.residual += fit.residual / noise_var;
    d_pilots.excused += d_body.as_noise(echo) / noise_var;
    d_pilots.energy += d_body.as_noise(fit.energy) / noise_var;
}

void channel_tracker::measure_pilots(const cf32* points)
{
    d_pilots = {};
    for (int place = 0; place < d_body.layout.places(); place += d_body.layout.slot_len())
        measure_pilot(place, points);
}

void channel_tracker::smooth()
{
    d_drift.choose();
    const double noise_share = d_pilots.count / std::max(d_pilots.energy, 1e-6);
    d_drift.apply(d_base, std::max(negligible_share * noise_share, d_tolerance), d_body.track);
}

//! Above 1 if the pilots differ from the model by more than is known to be wrong with it.
double channel_tracker::pilot_misfit() const
{
    const double model_errors = 2 * d_tolerance + d_drift.phase_noise() / 6;
    const double expected = d_pilots.count * usual_misfit +
                            error_spread * (d_pilots.excused + model_errors * d_pilots.energy);
    return d_pilots.residual /
           (expected * (1 + misfit_sigmas / std::sqrt(d_pilots.count * d_body.dimensions())));
}

//! What the pilots still leave unexplained, such as interference in the band, is noise too.
void channel_tracker::raise_noise()
{
    if (d_body.track.moving || !(pilot_misfit() > 1))
        return;
    const auto factor = static_cast<float>((d_pilots.residual - d_pilots.excused) / d_pilots.count);
    for (auto* places : {&d_base, &d_body.track.places})
        for (channel_track::place& place : *places)
            place.noise_var *= factor;
}

//! Adds whole slots of data, with less weight for all that their points leave open.
void channel_tracker::add_data(const soft_points& points, tap_equations& equations)
{
    const body_layout& layout = d_body.layout;
    const float noise = d_frame->estimate.noise_var;
    const float weight = noise / (noise + open_noise(points.mean_variance()));
    const double wanted = std::min<double>(most_refitted_symbols, most_refitted_pilots / weight);
    const auto slots_apart = static_cast<int>(std::max(layout.data_symbols / wanted + 0.5, 1.0));

    cvec means(points.means.size());
    add_scaled(d_points_gain, points.means.data(), means.data(), means.size());
    for (int pilot = 0; pilot < layout.places(); pilot += slots_apart * layout.slot_len())
        add_places(d_body, pilot + 1, std::min(pilot + layout.slot_len(), layout.places()),
                   means.data(), nullptr, equations);
    equations.forget(weight);
}

//! The noise that does as much harm as this variance of a symbol's points.
float channel_tracker::open_noise(float variance) const
{
    return d_body.as_noise(variance * d_body.matcher.point_energy() *
                           static_cast<float>(d_body.w.subcarriers));
}

void channel_tracker::refit_taps(const soft_points* points)
{
    const int reach = delay_reach(d_body.w);
    tap_estimator& estimator = d_estimator ? *d_estimator : d_estimator.emplace(-reach, reach);
    estimator.reset();
    if (points)
        add_data(*points, estimator);
    add_training(d_body, *d_frame, estimator);
    const int stride = d_body.layout.slot_len() * ceil_div(d_pilots.count, most_refitted_pilots);
    for (int place = 0; place < d_body.layout.places(); place += stride)
        add_places(d_body, place, place + 1, nullptr, nullptr, estimator);

    estimator.solve(d_frame->estimate.noise_var);
    const channel_estimate estimate = estimator.pruned(d_tolerance);
    const bool misled = points && points->decided() &&
                        estimate.noise_var > misleading_misfit * d_frame->estimate.noise_var;
    if (estimate.noise_var > 0 && !misled)
        use(estimate);
}

void channel_tracker::interpolate_taps(bool keep_drift)
{
    channel_track steady = d_body.track;
    if (!keep_drift)
        d_body.track.places = d_base;
    // The leak fades with the signal, so each stretch has its own.
    const cf32 leak = std::exchange(d_body.reader.corrections.leak, cf32());
    moving_channel& interpolator =
        d_interpolator ? *d_interpolator : d_interpolator.emplace(delay_reach(d_body.w));
    d_body.track.moving = interpolator.interpolate(d_body, d_tolerance);
    if (!d_body.track.moving) {
        d_body.track = std::move(steady);
        d_body.reader.corrections.leak = leak;
        return;
    }
    for (channel_track::place& place : d_body.track.places)
        place.noise_var = std::max(place.noise_var, least_tracked_noise_var);
    d_base = d_body.track.places;
    d_drift.start(*d_frame, d_body.layout);
}

void channel_tracker::retrack(const observed_frame& observed, const soft_points& points)
{
    // Where the channel is uncertain, decisions are better made again one after another.
    if (points.decided() && d_body.track.moving)
        return;
    const int n = d_body.w.subcarriers;
    float excess = 0, energy = 0;
    measure_pilots(points.decided() ? points.means.data() : nullptr);
    for (int k = 0; k < observed.count(); k++) {
        const int place = d_body.layout.place_of(k);
        if (observed.symbols[k].absent)
            continue;
        d_body.select(place);
        const symbol_fit fit =
            d_body.matcher.fit(observed.z(k), &points.means[static_cast<std::size_t>(k) * n]);
        const float noise = d_body.track.places[place].noise_var;
        if (points.decided() &&
            fit.residual >
                wrong_decisions * noise * std::max(d_pilots.residual / d_pilots.count, 1.0))
            continue;
        d_drift.measure(place, applied(place), fit,
                        (points.decided() ? decision_doubt : 1) *
                            std::max(noise + open_noise(points.variance(k)), fit.residual));
        if (!d_body.track.moving && points.variance(k) > sure_variance) {
            d_drift.forget_level(place);
            excess += fit.energy * fit.gain_error.real();
            energy += fit.energy;
        }
    }
    d_points_gain = 1 + (energy > 0 ? excess / energy : 0);
    smooth();
}

void channel_tracker::refit(const soft_points& points)
{
    if (d_body.track.moving)
        return;
    // The alignment signal is not known, so an aligned frame's data cannot train taps.
    if (!d_frame->header.aligned)
        refit_taps(&points);
    if (points.decided() && d_drift.phase_noise() >= slipping_phase_noise) {
        for (int k = 0; k < d_body.layout.data_symbols; k++)
            d_drift.forget(d_body.layout.place_of(k));
        d_drift.apply(d_base, d_tolerance, d_body.track);
    }
}

} // namespace gr::sefdm::dsp
