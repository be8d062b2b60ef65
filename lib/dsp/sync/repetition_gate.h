// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/common/numeric.h"

#include <array>

namespace gr::sefdm::dsp
{

/*!
 * Says where a stream repeats at a lag of one half, cheaply enough to run on every sample.
 *
 * It is the Schmidl-Cox metric, once every eighth of a half. Each value is summed afresh from eight
 * partial sums, so nothing drifts and a loud or non-finite sample is forgotten once it has passed.
 * DC is removed, and a repetition that has gone on for long, such as a tone's, is ignored.
 */
class repetition_gate
{
public:
    static constexpr int parts = 8;

    explicit repetition_gate(int half_len);

    //! Samples from one window to the next.
    int step() const { return d_step; }

    /*!
     * Moves to the window whose first half ends with the step() samples at x, and reads up to two
     * halves from there. Returns its squared metric, or 0 where that is below the threshold.
     */
    float advance(const cf32* x)
    {
        const std::size_t i = d_next++ % parts;
        if (i == 0)
            measure_windows(x);
        return d_metrics[i] > 0 && !is_mere_data(i) ? d_metrics[i] : 0;
    }

    //! A squared metric that a sure preamble reaches, and a frame's data seldom does.
    double sure_threshold() const;

    struct levels {
        cf32 mean;
        double power = 0;  //!< of a sample, less DC; 0 if the window is not usable
        double lagged = 0; //!< the size of the mean product of samples a half apart, likewise
    };
    //! Of the present window.
    levels survey() const;

    //! Tells it the noise variance of a sample, as a real preamble has just shown it.
    void learn_noise(double variance);

private:
    //! The lagged product, each half's sum, and the energy in I and in Q.
    using sums = std::array<cf32, 4>;

    void measure_windows(const cf32* x);
    bool is_mere_data(std::size_t i) const;

    int d_half_len, d_step;
    double d_per_sample, d_threshold;
    std::uint64_t d_next = 0, d_noise_expiry = 0;
    double d_noise = 0; //!< in a window
    cf64 d_usual_product;
    int d_steady = 0; //!< windows for which the product has been as usual

    // Eight windows are measured at once.
    std::array<sums, parts> d_parts{}, d_windows{};
    std::array<double, parts> d_products_re{}, d_products_im{}, d_powers{};
    std::array<float, parts> d_metrics{};
};

} // namespace gr::sefdm::dsp
