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

class sphere final : public bounded_method
{
public:
    sphere(int size, const axis& levels, const detector_options& options)
        : d_size(size), d_axis(levels), d_max_nodes(options.max_nodes),
          d_search(levels, options.poll), d_order(size), d_ridge(size), d_v(size), d_residual(size),
          d_gaps(size * levels.bits())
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
        for (int k = 0; k < d_size; k++)
            d_v[k] = z[d_order[k]];
        d_factor.whiten(d_v.data());
        d_finished = d_search.closest(d_v.data(),
                                      d_max_nodes ? d_max_nodes : std::numeric_limits<long>::max());
        const float* best = d_search.best();
        for (int k = 0; k < d_size; k++)
            levels[d_order[k]] = d_axis.count == 2 ? cf32(best[2 * k], best[2 * k + 1]) : best[k];
        if (llr)
            soften(z, levels, llr);
    }

    bool finished() const override { return d_finished; }

private:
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

    void soften(const cf32* z, const cf32* levels, float* llr)
    {
        // Changing one point alone bounds each gap, and the search starts from there.
        d_problem->lone_gaps(d_axis, z, levels, d_residual.data(), llr);
        const auto each_bit = [&](auto visit) {
            for (int l = 0; l < d_size * d_axis.count; l++) {
                float* out = llr + d_order[l / d_axis.count] * d_axis.bits() + l % d_axis.count;
                const unsigned label = d_axis.label(d_search.best()[l]);
                for (int d = 0; d < d_axis.depth; d++)
                    visit(out[d * d_axis.count], label >> d & 1 ? 1 : -1,
                          d_gaps[l * d_axis.depth + d]);
            }
        };
        const double reach =
            d_gaps.size() <= most_exact_bits ? INFINITY : sure / d_problem->llr_scale;
        each_bit(
            [&](float ratio, double sign, double& gap) { gap = std::min(sign * ratio, reach); });
        d_search.rivals(d_gaps.data(), d_max_nodes ? d_max_nodes : rival_nodes);
        each_bit([&](float& ratio, double sign, double gap) {
            const double size = (gap < reach ? gap : sign * ratio) * d_problem->llr_scale;
            ratio = static_cast<float>(sign * std::max(size, 1e-30));
        });
    }

    int d_size;
    axis d_axis;
    long d_max_nodes;
    bool d_finished = false;
    const problem* d_problem = nullptr;
    band_matrix d_gram, d_work;
    band_ldl d_factor;
    sphere_search d_search;
    std::vector<int> d_order; //!< the subcarrier at each position of the factor
    std::vector<double> d_ridge;
    std::vector<cf64> d_v;
    cvec d_residual;
    std::vector<double> d_gaps;
};
} // namespace

std::unique_ptr<bounded_method> make_sphere(int size, const axis& levels,
                                            const detector_options& options)
{
    return std::make_unique<sphere>(size, levels, options);
}

} // namespace gr::sefdm::dsp
