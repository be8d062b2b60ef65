// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/channel/channel_taps.h"
#include "dsp/common/fft.h"
#include "dsp/common/planar.h"

namespace gr::sefdm::dsp
{

struct channel_estimate {
    channel_taps channel; //!< trimmed to the taps in use; never empty
    float noise_var = 0;  //!< of what the taps leave unexplained
    cf32 nuisance;        //!< the weight of the last nuisance signal that was given
};

/*!
 * Estimates the taps in a window of delays from known samples. It takes taps one at a time, for as
 * long as each explains more than noise would, and fits them jointly. A wide window therefore
 * costs little accuracy, and no delay profile is assumed.
 */
class tap_estimator
{
public:
    //! Delays from `first` to `last`, inclusive: at most 1100 of them.
    tap_estimator(int first, int last);

    void reset();
    //! Takes over what another estimator, of the same window, has been given.
    void copy_from(const tap_estimator& other);
    //! Scales the weight of everything added so far.
    void forget(double factor);

    /*!
     * Adds the observations y[0..n), where y[k] = sum over d of h[d] x[k - d]. Reads x from
     * x[-last] to x[n - 1 - first]. `nuisance`, unless null, is n samples of a signal that is in
     * y with unknown weight, such as a DC offset.
     */
    void add(const cf32* x, const cf32* y, int n, const cf32* nuisance = nullptr);

    channel_estimate solve();

private:
    void correlate(const cf32* x, int n, const cf32* const* signals, int count);
    void add_gram(const cf32* x, int n, bool with_nuisance);
    cf64 gram(int a, int b) const;
    std::vector<int> select(double tap_power, double& noise_var);
    std::vector<cf64> fit(const std::vector<int>& chosen, double ridge);

    int d_first, d_size;
    fft d_fft;
    planar::matrix d_gram; //!< row b holds (X^H X)[b + k, b] at k; not read while `d_empty`
    planar::matrix d_rows, d_factor;
    bool d_empty = true;
    std::vector<cf64> d_cross, d_nuisance_cross, d_lags;
    cf64 d_nuisance_weight;
    double d_energy = 0, d_count = 0;
    cvec d_spectrum, d_sums;
    std::vector<cf64> d_work;
};

} // namespace gr::sefdm::dsp
