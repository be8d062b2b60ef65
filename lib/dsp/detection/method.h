// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/detection/axis.h"
#include "dsp/detection/detector.h"

namespace gr::sefdm::dsp
{

//! The least noise that any method assumes, relative to a column's energy. z is only a float.
constexpr double noise_floor = 1e-6;
//! A column with less energy than this, relative to the mean, counts as absent.
constexpr float faintest = 1e-18F;

/*!
 * A finite model, scaled so that one set of constants suits every signal level. Methods minimise
 * x^H (G / unit) x - 2 Re(x^H z) over x in an axis's levels, and are given z in those units.
 */
struct problem {
    gram_model* model = nullptr;
    double unit = 1;            //!< the mean of G's diagonal
    double noise_var = 0;       //!< over `unit`
    std::vector<float> columns; //!< the diagonal of G / unit
    std::vector<float> gains;   //!< 1 / columns, or 0 for a column that is absent
    float llr_scale = 0;        //!< from a difference of that metric to a log-likelihood ratio

    //! out = z - (G / unit) x.
    void residual(const cf32* z, const cf32* x, cf32* out) const;
    /*!
     * For each bit, how much the metric rises if its point alone changes so as to flip it. The sign
     * is that of a log-likelihood ratio. `work` has room for N values.
     */
    void lone_gaps(const axis& levels, const cf32* z, const cf32* x, cf32* work, float* gaps) const;
};

//! One way to detect. make_detector wraps it in the scaling and the checks that all of them need.
class method
{
public:
    virtual ~method() = default;

    //! `p` must live until the next call.
    virtual void prepare(const problem& p) = 0;
    //! As detector::detect, but `levels` may be any values that are nearest to the decisions.
    virtual void detect(const cf32* z, cf32* levels, float* llr) = 0;
};

//! A method that can run out of its budget.
class bounded_method : public method
{
public:
    //! Whether the last decision is known to be the maximum-likelihood one.
    virtual bool finished() const = 0;
};

//! Exact for orthogonal columns, and otherwise the matched filter.
std::unique_ptr<method> make_matched(int size, const axis& levels);
std::unique_ptr<method> make_linear(int size, const axis& levels, bool mmse);
std::unique_ptr<method> make_iterative(int size, const axis& levels);
std::unique_ptr<bounded_method> make_sphere(int size, const axis& levels,
                                            const detector_options& options);
std::unique_ptr<method> make_kbest(int size, const axis& levels, const detector_options& options);

} // namespace gr::sefdm::dsp
