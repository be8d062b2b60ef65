// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/observation/gain_follower.h"

#include "dsp/observation/tolerances.h"

#include <algorithm>

namespace gr::sefdm::dsp
{

namespace
{

//! A trial is detected again at most this often. The first repeat nearly always settles it.
constexpr int most_repeats = 2;
//! A fit is poor if it leaves this many noise variances more than the phase's own bend would.
constexpr double poor_fit = 3;
//! Each trial's start, in standard deviations of the phase from the prediction...
constexpr double trial_sigmas[] = {0, 2.5, -2.5};
constexpr int trials = std::size(trial_sigmas);
//! ...but within this many radians, or it might settle a whole quarter turn away.
constexpr double furthest_start = 0.5;
//! Dense points fit almost any phase about as well, so a later trial must leave this share or less.
constexpr double clearly_better = 0.6;
//! A decision cannot tell a change of level of more than 6 dB, in nepers.
constexpr double widest_level_step = 0.7;

} // namespace

void gain_follower::start_frame(double tolerance, bool levels)
{
    d_tolerance = tolerance;
    d_levels = levels;
}

bool gain_follower::is_needed(const channel_track::place& place, double symbol_energy) const
{
    return place.gain_var > std::max(d_tolerance, decision_doubt * place.noise_var / symbol_energy);
}

void gain_follower::start_symbol(channel_track::place& place, bool carry_over)
{
    if (!carry_over)
        d_phase = d_level = d_var = 0;
    d_tracked = place;
    place.correction.phase += d_phase;
    place.correction.level += d_level;
    d_var += place.gain_var;
    d_predicted = place;
    d_best_residual = HUGE_VAL;
    d_trial = d_repeats = 0;
}

bool gain_follower::learn(channel_track::place& place, const symbol_fit& fit, double dimensions)
{
    if (d_trial == trials) // it has been detected once more, at the best trial's gain
        return false;
    const double residual = fit.residual / place.noise_var;
    if (correct(place, fit) && d_repeats++ < most_repeats)
        return true;

    // A random walk bends the phase inside a symbol by a sixth of what it adds to the next.
    const double bend = d_tracked.gain_var / 6 * fit.energy / dimensions / place.noise_var;
    const bool best = !(residual >= clearly_better * d_best_residual);
    if (best) {
        d_best = place;
        d_best_residual = residual;
    }
    if (d_best_residual > poor_fit + bend && ++d_trial < trials) {
        place = d_predicted;
        place.correction.phase +=
            std::clamp(trial_sigmas[d_trial] * std::sqrt(d_var), -furthest_start, furthest_start);
        d_repeats = 0;
        return true;
    }
    d_trial = trials;
    finish(place = d_best);
    return !best;
}

//! Returns whether the gain moved by enough to change decisions.
bool gain_follower::correct(channel_track::place& place, const symbol_fit& fit)
{
    const double measured_var =
        decision_doubt * std::max(place.noise_var, fit.residual) / (2 * fit.energy);
    const double trust = d_var / (d_var + measured_var);
    const cf64 ratio = cf64(fit.gain_error) + 1.0;
    if (!(trust > 0 && abs2(ratio) > 0 && std::isfinite(abs2(ratio))))
        return false;
    const double phase = trust * std::arg(ratio);
    const double level = d_levels ? trust * std::clamp(std::log(abs2(ratio)) / 2,
                                                       -widest_level_step, widest_level_step)
                                  : 0;
    place.correction.phase += phase;
    place.correction.level += level;
    place.noise_var *= static_cast<float>(std::exp(-2 * level));
    place.gain_var = static_cast<float>(trust * measured_var);
    return phase * phase + level * level > d_tolerance;
}

void gain_follower::finish(const channel_track::place& place)
{
    d_phase = place.correction.phase - d_tracked.correction.phase;
    d_level = place.correction.level - d_tracked.correction.level;
    d_var = place.gain_var;
}

} // namespace gr::sefdm::dsp
