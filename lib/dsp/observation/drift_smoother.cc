// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/observation/drift_smoother.h"

#include "dsp/observation/tolerances.h"

#include <algorithm>

namespace gr::sefdm::dsp
{

namespace
{

struct candidate {
    random_walk walk;
    double doubt; //!< nats by which it must explain the measurements better than the others
};

//! For the phase in radians, and the level in nepers.
constexpr candidate candidates[] = {
    {{1e-6, 1e-8}, 0},     // a cable, or a simulation
    {usual_phase_walk, 0}, //
    {{1e-4, 2e-4}, 2},     // fading that turns by a tenth of a radian a symbol
    {{2e-3, 4e-6}, 2},     // phase noise, with a linewidth of 0.0003 symbol rates,
    {{2e-2, 4e-6}, 3},     // of 0.003,
    {{1e-1, 4e-6}, 4},     // and of 0.016
};

//! A prediction only has to stay within half a turn, so it allows for phase noise, which keeps
//! one pilot's jump from passing for a change of frequency.
constexpr random_walk predicting_walk{5e-3, 1e-5};

//! The standard deviation of the ratio of two crystals' rates, and a bound on it.
constexpr double clock_error = 40e-6, max_clock_error = 500e-6;
//! That ratio holds for about this many symbol periods.
constexpr double clock_memory = 1e5;
//! What a period adds to the variance of the turn that a delay gives the band's subcarriers.
constexpr double delay_walk = 1e-6;
//! How far the training's own timing may be off, in samples.
constexpr double initial_delay_bound = 2;
//! A level's rate has had this many periods of its walk before a frame begins.
constexpr double level_memory = 100;

//! Above this variance a measured gain may pass close to 0, and its angle and logarithm mislead.
constexpr double polar_limit = 0.03;
//! A gain counts as no weaker than this, -20 dB, when its errors are turned into an angle's.
constexpr double least_power = 0.01;
//! A level is beyond doubt at this many standard deviations.
constexpr double sure_sigmas = 4;

//! With a `memory`, the rate is at first as uncertain as that many periods of the walk make it.
random_walk likeliest(drift_history<double>& history, double memory = 0)
{
    const auto assume = [&](random_walk walk) {
        if (memory > 0)
            history.start.rate_var = memory * walk.rate;
        return walk;
    };
    random_walk best = usual_phase_walk;
    double least = HUGE_VAL;
    for (const auto& [walk, doubt] : candidates)
        if (const double surprise = history.surprise(assume(walk)) + doubt; surprise < least) {
            least = surprise;
            best = walk;
        }
    return assume(best);
}

} // namespace

drift_smoother::drift_smoother(const waveform& w)
    : d_period(w.symbol_period()),
      d_slope_var(std::pow(2 * pi * w.positions() / w.dft_len(), 2) / 12),
      d_delay_walk{delay_walk / d_slope_var, std::pow(clock_error * d_period, 2) / clock_memory}
{
}

void drift_smoother::start(const acquired_frame& frame, const body_layout& layout)
{
    d_phase.start = {0, 0, frame.phase_var, frame.rate_var};
    d_level.start = {0, 0, frame.phase_var, 0};
    d_delay.start = {0, 0, 1 / (2 * frame.snr * d_slope_var), std::pow(clock_error * d_period, 2)};
    const double lead = std::max((layout.start - frame.corrections.origin) / d_period + 0.5, 0.0);
    for (auto* history : {&d_phase, &d_level, &d_delay}) {
        history->lead = lead;
        history->measured.assign(layout.places(), {});
    }
    d_phase_ahead = d_phase.start;
    d_delay_ahead = d_delay.start;
    d_predicted_to = -lead;
}

drift drift_smoother::predict(int place)
{
    if (d_predicted_to >= 0) {
        const auto last = static_cast<std::size_t>(d_predicted_to);
        const auto &phase = d_phase.measured[last], &delay = d_delay.measured[last];
        d_phase_ahead.correct(phase.value - d_phase_ahead.value, phase.var);
        d_delay_ahead.correct(delay.value - d_delay_ahead.value, delay.var);
    }
    d_phase_ahead.advance(place - d_predicted_to, predicting_walk);
    d_delay_ahead.advance(place - d_predicted_to, d_delay_walk);
    d_predicted_to = place;

    // Whole samples are near enough for a measurement while they leave a small turn.
    constexpr double linear_turn_var = 0.01;
    const double bound = initial_delay_bound + max_clock_error * d_period * (place + d_delay.lead);
    const double delay = std::clamp(d_delay_ahead.value, -bound, bound),
                 nearest = std::round(delay);
    drift next;
    next.phase = d_phase_ahead.value;
    next.frequency = d_phase_ahead.rate / (2 * pi * d_period);
    next.delay =
        std::pow(delay - nearest, 2) * d_slope_var < linear_turn_var / 10 ? nearest : delay;
    return next;
}

void drift_smoother::measure(int place, const drift& applied, const symbol_fit& fit,
                             double noise_var)
{
    const cf64 error(fit.gain_error), ratio = error + 1.0;
    const double var = noise_var / (2 * fit.energy);
    if (!std::isfinite(abs2(error) + var + fit.delay_error)) {
        forget(place);
        return;
    }
    const bool polar = var < polar_limit;
    const double power = polar ? std::max(abs2(ratio), least_power) : 1;
    d_phase.measured[place] = {applied.phase + (polar ? std::arg(ratio) : error.imag()),
                               var / power};
    // The level's variance is that at the gain that was expected, or a collapse would be doubted.
    d_level.measured[place] = {applied.level + (polar ? std::log(power) / 2 : error.real()), var};
    d_delay.measured[place] = {applied.delay + fit.delay_error,
                               polar ? noise_var / (2 * fit.sharpness * power) : HUGE_VAL};
}

void drift_smoother::forget_level(int place) { d_level.measured[place] = {}; }

void drift_smoother::forget(int place)
{
    for (auto* history : {&d_phase, &d_level, &d_delay})
        history->measured[place] = {};
}

double drift_smoother::level_swing() const
{
    double swing = 0;
    for (const auto& [level, var] : d_level.measured)
        if (var < HUGE_VAL)
            swing = std::max(swing, std::abs(level) - sure_sigmas * std::sqrt(var));
    return swing;
}

void drift_smoother::choose()
{
    d_phase_walk = likeliest(d_phase);
    d_level_walk = likeliest(d_level, level_memory);
}

void drift_smoother::apply(const std::vector<channel_track::place>& base, double tolerance,
                           channel_track& track)
{
    d_phase.smooth(d_phase_walk, d_phases);
    d_level.smooth(d_level_walk, d_levels);
    d_delay.smooth(d_delay_walk, d_delays);
    const double negligible_delay = std::sqrt(tolerance / d_slope_var);
    constexpr double widest_level = 5; // nepers

    track.places = base;
    for (std::size_t k = 0; k < base.size(); k++) {
        channel_track::place& place = track.places[k];
        const double bound = initial_delay_bound +
                             max_clock_error * d_period * (static_cast<double>(k) + d_delay.lead);
        const double delay = place.correction.delay + std::clamp(d_delays[k].value, -bound, bound);
        const double nearest = std::round(delay);
        const double level = std::clamp(d_levels[k].value, -widest_level, widest_level);
        place.correction.phase += d_phases[k].value;
        place.correction.frequency += d_phases[k].rate / (2 * pi * d_period);
        place.correction.level += level;
        place.correction.delay = std::abs(delay - nearest) < negligible_delay ? nearest : delay;
        place.noise_var *= std::exp(static_cast<float>(-2 * level));
        // A walk also bends the phase inside the symbol, by a sixth of a period's variance.
        place.gain_var = static_cast<float>(d_phases[k].value_var + d_levels[k].value_var +
                                            d_phase_walk.value / 6);
    }
}

} // namespace gr::sefdm::dsp
