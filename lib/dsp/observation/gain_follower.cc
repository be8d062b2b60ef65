// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/observation/gain_follower.h"

#include "dsp/observation/tolerances.h"

#include <algorithm>
#include <utility>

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
    d_last = -1;
}

bool gain_follower::is_needed(const channel_track::place& place, double symbol_energy) const
{
    return place.gain_var > std::max(d_tolerance, decision_doubt * place.noise_var / symbol_energy);
}

void gain_follower::follow(frame_body& body, int place, const std::function<symbol_fit()>& detect)
{
    if (std::exchange(d_last, place) != place - 1) // a pilot or a symbol that was not in doubt
        d_phase = d_level = d_var = 0;
    channel_track::place& now = body.track.places[place];
    const channel_track::place tracked = now;
    d_var += tracked.gain_var;

    channel_track::place best;
    double best_residual = HUGE_VAL;
    bool last_is_best = false;
    for (const double sigmas : trial_sigmas) {
        now = tracked;
        now.correction.level += d_level;
        now.correction.phase +=
            d_phase + std::clamp(sigmas * std::sqrt(d_var), -furthest_start, furthest_start);
        symbol_fit fit;
        double residual = 0;
        int repeats = 0;
        do {
            fit = detect();
            residual = fit.residual / now.noise_var;
        } while (correct(now, fit) && repeats++ < most_repeats);

        last_is_best = !(residual >= clearly_better * best_residual);
        if (last_is_best) {
            best = now;
            best_residual = residual;
        }
        // A random walk bends the phase inside a symbol by a sixth of what it adds to the next.
        const double bend = tracked.gain_var / 6 * fit.energy / body.dimensions() / now.noise_var;
        if (!(best_residual > poor_fit + bend))
            break;
    }
    now = best;
    if (!last_is_best)
        detect();
    d_phase = now.correction.phase - tracked.correction.phase;
    d_level = now.correction.level - tracked.correction.level;
    d_var = now.gain_var;
}

//! Returns whether the gain moved by enough to change decisions.
bool gain_follower::correct(channel_track::place& place, const symbol_fit& fit) const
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

} // namespace gr::sefdm::dsp
