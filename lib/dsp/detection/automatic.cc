// SPDX-License-Identifier: GPL-3.0-or-later
// `auto`: the method with bounded work that suits the number of subcarriers.
#include "dsp/detection/method.h"

#include <algorithm>

namespace gr::sefdm::dsp
{

namespace
{
//! Up to here the sphere decoder usually ends sooner than K-best, and proves its answer.
constexpr int few_subcarriers = 16;
//! The sphere decoder's budgets: about the time of the K-best search that follows if they run out.
constexpr long quick_nodes = 100, thorough_nodes = 1000;
constexpr int thorough_survivors = 64;

std::unique_ptr<method> make_as(detector_kind kind, int size, const axis& levels,
                                detector_options options)
{
    options.method = kind;
    return make_method(size, levels, options);
}

//! The sphere decoder on a budget. K-best takes soft output, and the searches that run out.
class small_automatic final : public method
{
public:
    small_automatic(int size, const axis& levels, detector_options options)
        : d_other(size), d_residual(size)
    {
        const bool quick = options.level == effort::quick;
        options.survivors = quick ? 0 : thorough_survivors;
        options.max_nodes = quick ? quick_nodes : thorough_nodes;
        d_sphere.search = make_as(detector_kind::sphere, size, levels, options);
        d_kbest.search = make_as(detector_kind::kbest, size, levels, options);
    }

    void prepare(const problem& p) override
    {
        d_problem = &p;
        d_sphere.ready = d_kbest.ready = false;
    }

    void detect(const cf32* z, cf32* levels, float* llr) override
    {
        if (llr) {
            d_kbest.get(*d_problem).detect(z, levels, llr);
            return;
        }
        const long cut_before = inexact();
        d_sphere.get(*d_problem).detect(z, levels, nullptr);
        if (inexact() == cut_before)
            return;
        d_kbest.get(*d_problem).detect(z, d_other.data(), nullptr);
        if (metric(z, d_other.data()) < metric(z, levels))
            std::copy(d_other.begin(), d_other.end(), levels);
    }

    void detect_with_prior(const cf32* z, const priors& prior, cf32* levels,
                           float* extrinsic) override
    {
        d_kbest.get(*d_problem).detect_with_prior(z, prior, levels, extrinsic);
    }

    long inexact() const override { return d_sphere.search->inexact(); }

private:
    //! Factors a channel only when a symbol needs it.
    struct lazy {
        std::unique_ptr<method> search;
        bool ready = false;

        method& get(const problem& p)
        {
            if (!ready)
                search->prepare(p);
            ready = true;
            return *search;
        }
    };

    double metric(const cf32* z, const cf32* x)
    {
        d_problem->residual(z, x, d_residual.data());
        double total = 0;
        for (std::size_t k = 0; k < d_residual.size(); k++)
            total -= (std::conj(cf64(x[k])) * (cf64(z[k]) + cf64(d_residual[k]))).real();
        return total;
    }

    const problem* d_problem = nullptr;
    lazy d_sphere, d_kbest;
    cvec d_other, d_residual;
};

std::unique_ptr<method> make_automatic(int size, const axis& levels,
                                       const detector_options& options)
{
    return size <= few_subcarriers ? construct<small_automatic>(size, levels, options)
                                   : make_as(detector_kind::kbest, size, levels, options);
}

const method_registration registered_automatic("auto", make_automatic);
} // namespace

} // namespace gr::sefdm::dsp
