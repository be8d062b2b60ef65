// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/detection/band_ldl.h"
#include "dsp/detection/method.h"

namespace gr::sefdm::dsp
{

/*!
 * The narrowest band of G that a search can trust.
 *
 * G's tails fall as 1/k, so cutting them off leaves a matrix that is indefinite. A Bohman taper,
 * whose transform is positive, keeps it semidefinite. What the taper removes counts as noise.
 */
class band_choice
{
public:
    //! `noise` is the MMSE ridge. The band is at most max_band wide, or all of a G half as big
    //! again. With `fades` it is wide enough for the weakest column, and not just the mean one.
    void choose(const problem& p, const axis& levels, double noise, int max_band, bool fades);

    const band_matrix& gram() const { return d_gram; }
    bool whole() const { return d_gram.width == d_gram.size - 1; }
    //! The power of the interference that gram() does not explain, relative to the signal's.
    double mismatch() const { return d_mismatch; }
    //! Half the distance between levels, over the rms error that this alone gives decision
    //! feedback.
    double margin() const { return d_margin; }

    //! With less margin than this, two passes leave errors that the whole matrix would not.
    static constexpr double safe_margin = 4.5;

private:
    double taper();
    double probe(const problem& p, bool real);

    band_matrix d_gram;
    double d_mismatch = 0, d_margin = 0;
    std::vector<double> d_window;
    cvec d_signs, d_response;
};

} // namespace gr::sefdm::dsp
