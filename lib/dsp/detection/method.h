// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/detection/detector.h"
#include "dsp/detection/priors.h"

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
    //! Likewise, as extrinsic log-likelihood ratios. `weights` has room for N values.
    void lone_ratios(const priors& prior, const cf32* z, const cf32* x, cf32* work, float* weights,
                     float* extrinsic) const;
    //! Each point's estimate, if all the others are x: x + gains (z - (G / unit) x).
    void lone_estimates(const cf32* z, const cf32* x, cf32* out) const;
};

/*!
 * The ridge that makes a least-squares solution the MMSE one, for a point whose prior leaves it
 * `variance` of its energy. `noise` is that ridge with no prior.
 */
double ridge_with_prior(double noise, float variance);

//! One way to detect. make_detector wraps it in the scaling and the checks that all of them need.
class method
{
public:
    virtual ~method() = default;

    //! `p` must live until the next call.
    virtual void prepare(const problem& p) = 0;
    //! As detector::detect, but `levels` may be any values that are nearest to the decisions.
    virtual void detect(const cf32* z, cf32* levels, float* llr) = 0;
    /*!
     * As detector::detect_with_prior, with `extrinsic` never null. `levels` is room for N values.
     * Unless overridden it ignores the priors, which is valid but gains nothing from them.
     */
    virtual void detect_with_prior(const cf32* z, const priors& /*prior*/, cf32* levels,
                                   float* extrinsic)
    {
        detect(z, levels, extrinsic);
    }
    //! As detector::inexact.
    virtual long inexact() const { return 0; }
};

using method_factory = std::unique_ptr<method> (*)(int size, const axis& levels,
                                                   const detector_options& options);

//! Each method's file defines one of these, which enters it in the table of names at load time.
struct method_registration {
    method_registration(const char* name, method_factory make) noexcept;
};

//! The factory of a method whose constructor takes the same arguments.
template <typename Method>
std::unique_ptr<method> construct(int size, const axis& levels, const detector_options& options)
{
    return std::make_unique<Method>(size, levels, options);
}

//! The method that options.method names.
std::unique_ptr<method> make_method(int size, const axis& levels, const detector_options& options);

} // namespace gr::sefdm::dsp
