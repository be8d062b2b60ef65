// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/channel/channel_taps.h"
#include "dsp/channel/tap_equations.h"

namespace gr::sefdm::dsp
{

struct channel_estimate {
    channel_taps channel; //!< trimmed to the taps in use; never empty
    float noise_var = 0;  //!< of what the whole fit leaves unexplained
    cf32 extra, leak;     //!< the weights of the offset_shapes; 0 where noise could explain them
};

/*!
 * Picks the columns of some tap_equations that the samples need, one at a time, for as long as
 * each explains more than noise would. So a wide window of delays costs little accuracy, and no
 * delay profile is assumed. This is orthogonal least squares: a Cholesky factorisation that
 * pivots on the energy explained.
 *
 * The picked columns, made orthonormal, are a basis in which a channel is a few coefficients with
 * independent errors, each of the noise's variance.
 */
class tap_basis
{
public:
    explicit tap_basis(const tap_equations& equations);

    /*!
     * Finds one basis for `count` observations of the same known signal. `least_noise` is for
     * errors that are stronger in the signal's band than their mean over all samples shows.
     */
    void select(const tap_equations& equations, const tap_observation* observations, int count,
                double least_noise = 0);

    //! 0 if there was no usable signal.
    int size() const { return static_cast<int>(d_picked.size()); }
    double noise_var() const { return d_noise_var; }
    //! An observation's size() coefficients.
    const cf64* coefficients(int observation) const
    {
        return &d_coefficients[observation * d_limit];
    }

    //! The channel that has these coefficients, without the last-picked columns as far as they
    //! hold less than `tolerance` of its energy.
    channel_estimate expand(const cf64* coefficients, double tolerance = 0) const;

private:
    double take(const tap_equations& equations, int column, int count, double rounding);

    int d_first = 0, d_taps = 0, d_columns = 0, d_limit;
    double d_noise_var = 0;
    std::vector<int> d_picked;
    std::vector<cf64> d_coefficients;
    planar::matrix d_factor;      //!< row k: each column's part along basis vector k
    std::vector<double> d_scales; //!< 1 over the factor's diagonal

    // What is left outside the basis so far.
    planar::matrix d_left; //!< of each observation's correlation with each column
    int d_left_rows = 1;
    std::vector<double> d_room; //!< of each column's energy

    std::vector<double> d_energies, d_gains;
    std::vector<cf64> d_multipliers;
};

} // namespace gr::sefdm::dsp
