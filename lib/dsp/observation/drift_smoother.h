// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/observation/acquisition.h"
#include "dsp/observation/drift_filter.h"
#include "dsp/observation/frame_body.h"

namespace gr::sefdm::dsp
{

/*!
 * Follows a body's phase, level and delay from measurements at some of its places. How fast each
 * wanders is not assumed: of a few random walks, the one that explains them best is taken.
 */
class drift_smoother
{
public:
    explicit drift_smoother(const waveform& w);

    //! Forgets all measurements. At the middle of the frame's training there is no drift.
    void start(const acquired_frame& frame, const body_layout& layout);

    //! The phase and delay at the next place to be measured, from the places before it.
    drift predict(int place);
    //! `applied` is the drift that was taken off before the fit, and `noise_var` the noise on it.
    void measure(int place, const drift& applied, const symbol_fit& fit, double noise_var);
    void forget(int place);
    void forget_level(int place);
    //! The largest change of level that was measured beyond doubt, in nepers.
    double level_swing() const;

    //! Chooses the walks.
    void choose();
    //! The variance that the phase gains in a symbol period.
    double phase_noise() const { return d_phase_walk.value; }
    //! Sets `track` to `base` plus the drift. A delay is rounded to whole samples where that errs
    //! by less than `tolerance`, as a share of the signal's energy.
    void apply(const std::vector<channel_track::place>& base, double tolerance,
               channel_track& track);

private:
    double d_period;
    double d_slope_var; //!< of the subcarriers' frequencies, in (radians a sample)^2
    random_walk d_phase_walk{}, d_level_walk{}, d_delay_walk;
    drift_history<double> d_phase, d_level, d_delay;

    drift_filter<double> d_phase_ahead, d_delay_ahead;
    double d_predicted_to = 0; //!< the place that those are at
    std::vector<drift_filter<double>> d_phases, d_levels, d_delays;
};

} // namespace gr::sefdm::dsp
