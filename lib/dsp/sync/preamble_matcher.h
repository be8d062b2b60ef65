// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/common/fft.h"
#include "dsp/sync/known_preamble.h"

namespace gr::sefdm::dsp
{

/*!
 * The evidence in finding `share` of the energy of `dims` complex dimensions within `used` of them.
 * It is Chernoff's bound on minus the log of the chance that white noise does so.
 */
double concentration(double share, double used, double dims);

/*!
 * How much two halves of a signal look like the preamble. Each evidence is about minus the log of
 * the chance that noise in the preamble's band would look as much like it.
 */
struct preamble_match {
    double repetition = 0; //!< evidence that the halves are alike
    double likeness = 0;   //!< evidence that they are the known half, through some channel
    double narrowness = 0; //!< evidence in the band's power, for preambles of very few bins
    double alike = 0;      //!< the squared correlation of the halves
    double cfo_bins = 0;   //!< cycles a half
    int lag = 0;           //!< of the strongest path, modulo a half

    double evidence() const { return repetition + likeness + narrowness; }
};

//! Compares signals with a known half, over every delay and whole-bin frequency offset.
class preamble_matcher
{
public:
    explicit preamble_matcher(const known_preamble& known);

    //! Reads two halves of the narrow stream. The likeness is left at 0 when the repetition is
    //! below `least`.
    preamble_match match(const cf32* x, double least);

private:
    double load_halves(const cf32* x);
    float band_energies(int reach);
    double correlate(int shift, preamble_match& match);

    const known_preamble& d_known;
    int d_len;
    fft d_fft;
    cvec d_first, d_second;
    std::vector<float> d_profile, d_energies;
};

} // namespace gr::sefdm::dsp
