// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/detection/method.h"

#include "dsp/common/names.h"
#include "dsp/waveform/name_table.h"

namespace gr::sefdm::dsp
{

namespace
{
//! By position in the table of names.
std::map<int, method_factory>& factories()
{
    static std::map<int, method_factory> all;
    return all;
}
} // namespace

method_registration::method_registration(const char* name, method_factory make) noexcept
{
    factories()[add_name("detector", name)] = make;
}

std::unique_ptr<method> make_method(int size, const axis& levels, const detector_options& options)
{
    const auto found = factories().find(static_cast<int>(options.method));
    if (found == factories().end())
        refuse("detector is number ", static_cast<int>(options.method),
               "; there is no such method");
    return found->second(size, levels, options);
}

void problem::residual(const cf32* z, const cf32* x, cf32* out) const
{
    model->apply(x, out);
    const auto scale = static_cast<float>(1 / unit);
    for (std::size_t k = 0; k < columns.size(); k++)
        out[k] = z[k] - scale * out[k];
}

void problem::lone_estimates(const cf32* z, const cf32* x, cf32* out) const
{
    residual(z, x, out);
    for (std::size_t k = 0; k < columns.size(); k++)
        out[k] = x[k] + gains[k] * out[k];
}

void problem::lone_gaps(const axis& levels, const cf32* z, const cf32* x, cf32* work,
                        float* gaps) const
{
    lone_estimates(z, x, work);
    levels.demap(work, columns.data(), gaps, static_cast<int>(columns.size()));
}

void problem::lone_ratios(const priors& prior, const cf32* z, const cf32* x, cf32* work,
                          float* weights, float* extrinsic) const
{
    lone_estimates(z, x, work);
    for (std::size_t k = 0; k < columns.size(); k++)
        weights[k] = llr_scale * columns[k];
    prior.demap(work, weights, extrinsic);
}

double ridge_with_prior(double noise, float variance)
{
    // At this many times a column's energy, what is left of the point is 1 % of the noise. More
    // would only cost a float the digits that hold the column.
    constexpr double as_good_as_known = 100;
    return noise / std::max<double>(variance, std::min(noise, 1.0) / as_good_as_known);
}

} // namespace gr::sefdm::dsp
