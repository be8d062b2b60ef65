// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/observation/frame_body.h"

namespace gr::sefdm::dsp
{

/*!
 * Follows a gain that the pilots leave in doubt, from each symbol's own decisions: detect, measure,
 * correct, and detect again. After a jump in phase that can settle on wrong decisions, which shows
 * as a poor fit. The symbol is then tried from a phase on either side, and the best fit is kept.
 */
class gain_follower
{
public:
    //! `tolerance` is the modulation's gain_tolerance(). Without `levels`, only the phase moves.
    void start_frame(double tolerance, bool levels);

    //! Whether the doubt matters, and is more than the decisions would leave.
    bool is_needed(const channel_track::place& place, double symbol_energy) const;

    //! Gives a place what was learnt at the one before, unless that was a pilot or not followed.
    void start_symbol(channel_track::place& place, bool carry_over);
    //! Corrects the place by the fit of its decisions. True if it should then be detected again.
    bool learn(channel_track::place& place, const symbol_fit& fit, double dimensions);

private:
    bool correct(channel_track::place& place, const symbol_fit& fit);
    void finish(const channel_track::place& place);

    double d_tolerance = 0;
    bool d_levels = false;
    //! What decisions have added to the track since the last pilot, and the variance of the result.
    double d_phase = 0, d_level = 0, d_var = 0;

    // The symbol in hand.
    channel_track::place d_tracked, d_predicted, d_best;
    double d_best_residual = 0;
    int d_trial = 0, d_repeats = 0;
};

} // namespace gr::sefdm::dsp
