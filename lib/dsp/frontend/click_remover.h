// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/frontend/spectrum.h"

namespace gr::sefdm::dsp
{

/*!
 * Removes two things that spread over the whole spectrum from one instant, and so pass any filter:
 * impulses that a strong neighbour hides in time, and the splatter of a neighbour that is switched
 * on or off abruptly. Both are called clicks here.
 *
 * They show best where the spectrum is quiet, so each bin is weighed by the inverse of its density.
 * A click is then a peak in time. Its spectrum is fitted by weighted least squares, and subtracted.
 */
class click_remover
{
public:
    click_remover(const band_plan& plan, const spectrum& look);

    //! Takes the clicks out of the look's windowed samples, and adds them to `removed`. Returns how
    //! many were impulses in the middle half of the block, so that overlapping blocks count each
    //! once.
    int remove(spectrum& look, cf32* removed);

private:
    struct peak {
        int at;
        double ratio; //!< to the mean of the weighted block
        double power; //!< of an impulse that would make it
    };

    void weigh(spectrum& look);
    peak find_peak();
    std::vector<cf32> edge_poles(const spectrum& look) const;
    bool subtract(spectrum& look, int at, cf32* removed);
    bool fit_shape(int at, cf32 pole, float least);

    double d_width;
    fft d_transform;
    cvec d_delay;                //!< each bin's phase for a delay of one sample
    std::vector<float> d_weight; //!< the inverse of each bin's usual magnitude
    cvec d_whitened;             //!< the bins times those weights, less what has been fitted
    cvec d_fitted;
    cvec d_shapes; //!< those fitted so far, whitened and orthonormal
};

} // namespace gr::sefdm::dsp
