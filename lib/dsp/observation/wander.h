// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/common/numeric.h"

namespace gr::sefdm::dsp
{

/*!
 * How the gain of some known samples moved while they arrived: a steady turn, which is a frequency
 * error, and what is left, which is phase noise or fading. It is measured piece by piece.
 */
class wander
{
public:
    //! `y` is n received samples, and `model` what a steady channel would have given.
    wander(const cf32* model, const cf32* y, int n, int pieces);

    //! The steady turn, in radians a sample, and its variance in noise of unit variance.
    double turn() const { return d_turn; }
    double turn_var() const { return 1 / (2 * d_leverage); }
    //! The energy that the turn explains, and that which the rest does.
    double turn_energy() const { return d_turn * d_turn * d_leverage; }
    double rest_energy() const { return d_rest_energy; }
    double total_energy() const { return d_total_energy; }

    //! Multiplies x[from..to), where x[0] is the first of the n samples, by the rest.
    void apply(cf32* x, int from, int to) const;

private:
    double d_piece_len;
    std::vector<cf64> d_gains;
    double d_turn = 0, d_leverage = 0, d_rest_energy = 0, d_total_energy = 0;
};

} // namespace gr::sefdm::dsp
