// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/detection/method.h"
#include "dsp/detection/sphere_search.h"

#include <algorithm>
#include <limits>
#include <numeric>

namespace gr::sefdm::dsp
{

namespace
{
//! Beyond this many subcarriers, choosing their order costs more than it saves.
constexpr int most_ordered = 64;
//! The budget for soft output when the decisions have none.
constexpr long rival_nodes = 1'000'000;
//! With more bits than these, a ratio is exact up to `sure` and only an upper bound beyond it.
constexpr int most_exact_bits = 24;
constexpr double sure = 25;
//! Keeps the decision in the sign of a ratio that would be 0.
constexpr double least_ratio = 1e-30;

class sphere final : public method
{
public:
    sphere(int size, const axis& levels, const detector_options& options)
        : d_size(size), d_axis(levels), d_max_nodes(options.max_nodes),
          d_search(levels, options.poll), d_order(size), d_ridge(size), d_v(size), d_residual(size),
          d_weights(size), d_gaps(size * levels.bits()), d_tolls(d_gaps.size()),
          d_costs(size * levels.count << levels.depth)
    {
    }

    void prepare(const problem& p) override
    {
        d_problem = &p;
        d_gram.load(*p.model, d_size - 1, p.unit, d_axis.count == 1);
        std::iota(d_order.begin(), d_order.end(), 0);
        factor(d_gram);
        if (d_size <= most_ordered) {
            sort_columns();
            for (int i = 0; i < d_size; i++)
                for (int j = i; j < d_size; j++)
                    d_work(i, j) = d_gram.either(d_order[i], d_order[j]);
            factor(d_work);
        }
        d_search.prepare(d_factor, d_ridge);
    }

    void detect(const cf32* z, cf32* levels, float* llr) override
    {
        bool exact = find(z, nullptr, levels);
        if (llr) {
            d_problem->lone_gaps(d_axis, z, levels, d_residual.data(), llr);
            exact &= soften(nullptr, d_problem->llr_scale, llr);
        }
        d_inexact += exact ? 0 : 1;
    }

    void detect_with_prior(const cf32* z, const priors& prior, cf32* levels,
                           float* extrinsic) override
    {
        auto cost = d_costs.begin();
        for (int l = 0; l < d_size * d_axis.count; l++) {
            const double* nats = prior.costs(d_order[l / d_axis.count], l % d_axis.count);
            cost = std::transform(nats, nats + (1 << d_axis.depth), cost,
                                  [this](double x) { return x / d_problem->llr_scale; });
        }
        bool exact = find(z, d_costs.data(), levels);
        d_problem->lone_ratios(prior, z, levels, d_residual.data(), d_weights.data(), extrinsic);
        exact &= soften(prior.ratios().data(), 1, extrinsic);
        d_inexact += exact ? 0 : 1;
    }

    long inexact() const override { return d_inexact; }

private:
    //! Returns whether the search finished.
    bool find(const cf32* z, const double* prior_costs, cf32* levels)
    {
        for (int k = 0; k < d_size; k++)
            d_v[k] = z[d_order[k]];
        d_factor.whiten(d_v.data());
        const bool finished = d_search.closest(
            d_v.data(), prior_costs, d_max_nodes ? d_max_nodes : std::numeric_limits<long>::max());
        const float* best = d_search.best();
        for (int k = 0; k < d_size; k++)
            levels[d_order[k]] = d_axis.count == 2 ? cf32(best[2 * k], best[2 * k + 1]) : best[k];
        return finished;
    }

    void factor(const band_matrix& gram)
    {
        // Compensating the ridge loosens the bound on the inner levels, so QAM takes less of it.
        const double wanted = d_axis.mmse_ridge(d_problem->noise_var) / std::pow(d_axis.depth, 1.5);
        for (int k = 0; k < d_size; k++) {
            const double column = d_problem->columns[d_order[k]];
            d_ridge[k] = std::clamp(wanted, noise_floor * column, column) + 1e-24;
        }
        d_factor.factor(gram, d_ridge);
    }

    //! V-BLAST's order: each level takes the column with the least error given those above it.
    void sort_columns()
    {
        d_factor.invert(d_work);
        const auto error = [this](int k) { return d_work(k, k).real(); };
        for (int left = d_size - 1; left > 0; left--) {
            const auto first = d_order.begin(), last = first + left;
            const auto best = std::min_element(first, last + 1,
                                               [&](int a, int b) { return error(a) < error(b); });
            std::rotate(best, best + 1, last + 1); // keeps the rest ascending
            const int k = *last;
            for (int a = 0; a < left; a++)
                d_v[a] = d_work.either(k, d_order[a]);
            for (int a = 0; a < left; a++) {
                const cf64 gain = std::conj(d_v[a]) / error(k);
                for (int b = a; b < left; b++)
                    d_work(d_order[a], d_order[b]) -= gain * d_v[b];
            }
        }
    }

    /*!
     * Turns bounds into extrinsic ratios, and returns whether the search finished. `bound_scale`
     * times a value in `llr` is the ratio that changing its point alone gives.
     */
    bool soften(const float* prior, double bound_scale, float* llr)
    {
        const auto each_bit = [&](auto visit) {
            for (int l = 0; l < d_size * d_axis.count; l++) {
                const int first = d_order[l / d_axis.count] * d_axis.bits() + l % d_axis.count;
                const unsigned label = d_axis.label(d_search.best()[l]);
                for (int d = 0; d < d_axis.depth; d++) {
                    const int bit = first + d * d_axis.count;
                    visit(llr[bit], prior ? prior[bit] : 0, label >> d & 1 ? 1 : -1,
                          l * d_axis.depth + d);
                }
            }
        };
        const double scale = d_problem->llr_scale;
        const double reach = d_gaps.size() <= most_exact_bits ? INFINITY : sure / scale;
        each_bit([&](float bound, double own, double sign, int i) {
            d_tolls[i] = std::max(sign * own, 0.0) / scale;
            d_gaps[i] = std::min(sign * (bound * bound_scale + own) / scale, reach + d_tolls[i]);
        });
        const bool finished =
            d_search.rivals(d_gaps.data(), d_tolls.data(), d_max_nodes ? d_max_nodes : rival_nodes);
        each_bit([&](float& ratio, double own, double sign, int i) {
            const double size = d_gaps[i] < reach + d_tolls[i] ? d_gaps[i] * scale
                                                               : sign * (ratio * bound_scale + own);
            ratio = static_cast<float>(sign * std::max(size, least_ratio) - own);
        });
        return finished;
    }

    int d_size;
    axis d_axis;
    long d_max_nodes;
    long d_inexact = 0;
    const problem* d_problem = nullptr;
    band_matrix d_gram, d_work;
    band_ldl d_factor;
    sphere_search d_search;
    std::vector<int> d_order; //!< the subcarrier at each position of the factor
    std::vector<double> d_ridge;
    std::vector<cf64> d_v;
    cvec d_residual;
    std::vector<float> d_weights;
    std::vector<double> d_gaps;
    std::vector<double> d_tolls; //!< the part of each gap that is the bit's own prior
    std::vector<double> d_costs; //!< of the priors, as the search takes them
};

const method_registration registered_sphere("sphere", construct<sphere>);
} // namespace

} // namespace gr::sefdm::dsp
