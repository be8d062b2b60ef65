// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/common/names.h"
#include "dsp/detection/method.h"

#include <algorithm>

namespace gr::sefdm::dsp
{

namespace
{
//! A mean column energy outside 1 / this to this cannot be scaled to 1 in floats.
constexpr double widest_unit = 1e36;
//! With this much noise over a column's energy, every ratio is as good as 0.
constexpr double most_noise = 1e12;
//! The most energy in a scaled z that leaves room for every metric to stay finite.
constexpr float most_energy = 1e18F;

//! Scales the problem for a method, and keeps from it what is not finite.
class scaled_detector final : public detector
{
public:
    scaled_detector(int size, modulation_kind modulation, const detector_options& options)
        : detector(size, modulation), d_axis(modulation),
          d_general(make_method(size, d_axis, options)),
          d_orthogonal(make_method(size, d_axis, {detector_kind::matched})), d_priors(size, d_axis),
          d_diagonal(size), d_z(size), d_levels(size), d_extrinsic(bits())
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
            unit += x.real() / size();
        if (!(unit > 1 / widest_unit && unit < widest_unit && std::isfinite(noise_var)))
            return;
        d_problem.model = &model;
        d_problem.unit = unit;
        d_problem.noise_var = std::clamp(noise_var / unit, 0.0, most_noise);
        d_problem.llr_scale = static_cast<float>(d_axis.step * d_axis.step /
                                                 std::max(d_problem.noise_var, noise_floor));
        for (int k = 0; k < size(); k++) {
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
        if (load(z)) {
            d_method->detect(d_z.data(), d_levels.data(), llr);
        } else {
            std::fill(d_levels.begin(), d_levels.end(), 0);
            if (llr)
                std::fill_n(llr, size() * d_axis.bits(), 0);
        }
        d_axis.decide(d_levels.data(), points, size());
    }

    void detect_with_prior(const cf32* z, const float* prior, cf32* points,
                           float* extrinsic) override
    {
        if (!prior || !d_priors.load(prior)) {
            detect(z, points, extrinsic);
            return;
        }
        float* out = extrinsic ? extrinsic : d_extrinsic.data();
        if (load(z))
            d_method->detect_with_prior(d_z.data(), d_priors, d_levels.data(), out);
        else
            std::fill_n(out, bits(), 0);
        d_priors.decide(out, points);
    }

    long inexact() const override { return d_general->inexact(); }

private:
    //! Scales z into d_z. Returns whether it and the model are usable.
    bool load(const cf32* z)
    {
        const auto re = static_cast<float>(1 / (d_problem.unit * d_axis.step));
        const float im = d_axis.count == 2 ? re : 0;
        for (int k = 0; k < size(); k++)
            d_z[k] = {re * z[k].real(), im * z[k].imag()};
        return d_method && energy(d_z.data(), size()) < most_energy;
    }

    axis d_axis;
    std::unique_ptr<method> d_general, d_orthogonal;
    method* d_method = nullptr; //!< null while the model is unusable
    problem d_problem;
    priors d_priors;
    std::vector<cf64> d_diagonal;
    cvec d_z, d_levels;
    std::vector<float> d_extrinsic;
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
