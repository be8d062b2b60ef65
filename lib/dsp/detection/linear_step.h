// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/detection/band_ldl.h"

namespace gr::sefdm::dsp
{

/*!
 * The linear step of expectation propagation. Given z = G s + noise, and a prior mean and variance
 * v for each point, it estimates each point without using its own prior:
 *
 *     estimate = mean + T (z - G mean),   with each row of T scaled so that (T G)[i, i] = 1.
 *
 * For few subcarriers T is the MMSE filter, (G + noise / v)^-1. For many it is the matched filter,
 * at linear cost. The two are the same where G is a multiple of a projection, and SEFDM's G is
 * close to one, across any span of subcarriers that fades alike.
 */
class linear_step
{
public:
    //! With `real`, the points lie on the real axis, and only the real part of G matters.
    linear_step(int size, bool real);

    //! `model` must hold until the next call.
    void set_model(gram_model& model);
    //! `ridge` is the noise variance over the mean v. Any value is safe, and the right one is best.
    void set_ridge(double ridge);

    //! Writes N estimates, and 1 over the variance of each one's error. A point's neighbours are
    //! taken to have its own v.
    void run(const cf32* z, const cf32* means, const float* v, float noise_var, cf32* estimates,
             float* weights);

    //! The mean variance that the other points add to an estimate, for v = 1.
    float mean_interference() const;
    //! The same for the noise, at unit variance.
    float mean_noise_gain() const;

private:
    void prepare_matched();
    void prepare_mmse();

    int d_size;
    bool d_real, d_mmse = false;
    gram_model* d_model = nullptr;
    double d_unit = 0;  //!< the mean of G's diagonal; 0 if G is unusable
    double d_ridge = 0; //!< over d_unit; 0 before the filter is made
    band_matrix d_gram, d_inverse;
    band_ldl d_factor;
    cvec d_filter, d_work, d_filtered;
    std::vector<int> d_columns; //!< where each starts in d_filter
    std::vector<float> d_scales, d_interference, d_noise_gains;
};

} // namespace gr::sefdm::dsp
