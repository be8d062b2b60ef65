// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/common/names.h"
#include "dsp/detection/method.h"

#include <algorithm>

namespace gr::sefdm::dsp
{

void problem::residual(const cf32* z, const cf32* x, cf32* out) const
{
    model->apply(x, out);
    const auto scale = static_cast<float>(1 / unit);
    for (std::size_t k = 0; k < columns.size(); k++)
        out[k] = z[k] - scale * out[k];
}

void problem::lone_gaps(const axis& levels, const cf32* z, const cf32* x, cf32* work,
                        float* gaps) const
{
    residual(z, x, work);
    for (std::size_t k = 0; k < columns.size(); k++)
        work[k] = x[k] + gains[k] * work[k];
    levels.demap(work, columns.data(), gaps, static_cast<int>(columns.size()));
}

namespace
{
//! Up to here the sphere decoder usually ends sooner than K-best, and proves its answer.
constexpr int few_subcarriers = 16;

//! The sphere decoder on a budget. K-best takes soft output, and the searches that run out.
class small_automatic final : public method
{
public:
    small_automatic(int size, const axis& levels, detector_options options)
        : d_other(size), d_residual(size)
    {
        options.survivors = options.quick ? 0 : 64;
        options.max_nodes = options.quick ? 100 : 1000;
        d_sphere.search = make_sphere(size, levels, options);
        d_kbest.search = make_kbest(size, levels, options);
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
        d_sphere.get(*d_problem).detect(z, levels, nullptr);
        if (d_sphere.search->finished())
            return;
        d_kbest.get(*d_problem).detect(z, d_other.data(), nullptr);
        if (metric(z, d_other.data()) < metric(z, levels))
            std::copy(d_other.begin(), d_other.end(), levels);
    }

private:
    //! Factors a channel only when a symbol needs it.
    template <typename Method>
    struct lazy {
        std::unique_ptr<Method> search;
        bool ready = false;

        Method& get(const problem& p)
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
    lazy<bounded_method> d_sphere;
    lazy<method> d_kbest;
    cvec d_other, d_residual;
};

std::unique_ptr<method> make_method(int size, const axis& levels, const detector_options& options)
{
    switch (options.method) {
    case detector_kind::matched:
        return make_matched(size, levels);
    case detector_kind::zf:
    case detector_kind::mmse:
        return make_linear(size, levels, options.method == detector_kind::mmse);
    case detector_kind::iterative:
        return make_iterative(size, levels);
    case detector_kind::sphere:
        return make_sphere(size, levels, options);
    default:
        if (options.method == detector_kind::automatic && size <= few_subcarriers)
            return std::make_unique<small_automatic>(size, levels, options);
        return make_kbest(size, levels, options);
    }
}

class scaled_detector final : public detector
{
public:
    scaled_detector(int size, modulation_kind modulation, const detector_options& options)
        : detector(size, modulation), d_size(size), d_axis(modulation),
          d_general(make_method(size, d_axis, options)), d_orthogonal(make_matched(size, d_axis)),
          d_diagonal(size), d_z(size), d_levels(size)
    {
        d_problem.columns.resize(size);
        d_problem.gains.resize(size);
    }

    void set_model(gram_model& model, float noise_var) override
    {
        d_method = nullptr;
        model.band(0, d_diagonal.data());
        double unit = 0;
        for (const cf64 x : d_diagonal)
            unit += x.real() / d_size;
        if (!(unit > 1e-36 && unit < 1e36 && std::isfinite(noise_var)))
            return;
        d_problem.model = &model;
        d_problem.unit = unit;
        d_problem.noise_var = std::clamp(noise_var / unit, 0.0, 1e12);
        d_problem.llr_scale = static_cast<float>(d_axis.step * d_axis.step /
                                                 std::max(d_problem.noise_var, noise_floor));
        for (int k = 0; k < d_size; k++) {
            const auto column = static_cast<float>(std::max(d_diagonal[k].real(), 0.0) / unit);
            d_problem.columns[k] = column;
            d_problem.gains[k] = column > faintest ? 1 / column : 0;
        }
        method* chosen = model.diagonal() ? d_orthogonal.get() : d_general.get();
        chosen->prepare(d_problem);
        d_method = chosen;
    }

    void detect(const cf32* z, cf32* points, float* llr) override
    {
        const auto re = static_cast<float>(1 / (d_problem.unit * d_axis.step));
        const float im = d_axis.count == 2 ? re : 0;
        for (int k = 0; k < d_size; k++)
            d_z[k] = {re * z[k].real(), im * z[k].imag()};
        // The bound leaves room for every metric to stay finite.
        if (d_method && energy(d_z.data(), d_size) < 1e18F) {
            d_method->detect(d_z.data(), d_levels.data(), llr);
        } else {
            std::fill(d_levels.begin(), d_levels.end(), 0);
            if (llr)
                std::fill_n(llr, d_size * d_axis.bits(), 0);
        }
        d_axis.decide(d_levels.data(), points, d_size);
    }

private:
    int d_size;
    axis d_axis;
    std::unique_ptr<method> d_general, d_orthogonal;
    method* d_method = nullptr; //!< null while the model is unusable
    problem d_problem;
    std::vector<cf64> d_diagonal;
    cvec d_z, d_levels;
};
} // namespace

std::unique_ptr<detector> make_detector(int size, modulation_kind modulation,
                                        const detector_options& options)
{
    require_range("the number of subcarriers", size, 1, 2048);
    if (options.max_nodes < 0)
        refuse("max_nodes is ", options.max_nodes, "; it must not be negative");
    const int k = options.survivors;
    if (k != 0 && k != 1 && k != 8 && k != 16 && k != 64)
        refuse("survivors is ", k, "; it must be 1, 8, 16 or 64");
    return std::make_unique<scaled_detector>(size, modulation, options);
}

} // namespace gr::sefdm::dsp
