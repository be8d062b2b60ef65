// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/observation/frame_body.h"

#include <functional>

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

    //! Corrects a place's gain. `detect` observes and detects its symbol at the gain that the place
    //! has then, and fits the decisions. Its last call is at about the gain that is kept.
    void follow(frame_body& body, int place, const std::function<symbol_fit()>& detect);

private:
    bool correct(channel_track::place& place, const symbol_fit& fit) const;

    double d_tolerance = 0;
    bool d_levels = false;
    int d_last = 0; //!< the place that was followed last
    //! What decisions have added to the track since the last pilot, and the variance of the result.
    double d_phase = 0, d_level = 0, d_var = 0;
};

} // namespace gr::sefdm::dsp
