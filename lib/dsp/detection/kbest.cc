// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/detection/band_choice.h"
#include "dsp/detection/kbest_search.h"

#include <algorithm>

namespace gr::sefdm::dsp
{

namespace
{
constexpr int usual_survivors = 16, few_survivors = 8;
//! The widest band of a quick try. A frame that needs more gets it on the second try.
constexpr int quick_band = 256;
// A margin is half the distance between levels over an rms error, so Q(margin) is the error rate.
//! Decision feedback alone errs once in 1e5.
constexpr double hard_margin = 4.3;
//! It errs once in 400, with which a code copes.
constexpr double soft_margin = 2.8;
//! What the band leaves out would by itself cause an error once in 1e9.
constexpr double ample_margin = 6;
//! Passes where the band is too narrow, so that each leaves errors for the next to cancel.
constexpr int most_passes = 4;
//! The search's costs have 16 bits, so a larger prior leaves too few for what the samples add.
constexpr float resolved_prior = 200;

/*!
 * A bit's gap is that of its best rival in the search, or stays what `gaps` holds if it had none.
 * It is never wider than `bounds` says, and it takes the sign of the decision.
 */
SEFDM_VECTORISED void merge_gaps(const float* signs, const float* rivals, const float* bounds,
                                 float* gaps, std::size_t n)
{
#pragma omp simd
    for (std::size_t i = 0; i < n; i++) {
        const float sign = std::copysign(1.0F, signs[i]), rival = rivals[i];
        const float alone = std::abs(gaps[i]), bound = sign * bounds[i];
        const float gap = simd::lesser(rival < kbest_search::no_rival ? rival : alone, bound);
        gaps[i] = std::copysign(simd::greater(gap, 1e-20F), sign);
    }
}

//! Searches on a band of G, and cancels the rest with the decisions of the pass before.
class kbest final : public method
{
public:
    kbest(int size, const axis& levels, const detector_options& options)
        : d_size(size), d_axis(levels), d_options(options), d_search(levels, options.portable),
          d_ridge(size), d_v(size), d_work(size), d_values(size), d_weights(size),
          d_scaled_weights(size), d_ones(size, 1), d_gaps(size * levels.bits()),
          d_bounds(d_gaps.size()), d_signs(d_gaps.size())
    {
    }

    void prepare(const problem& p) override
    {
        d_problem = &p;
        d_noise = d_axis.mmse_ridge(std::max(p.noise_var, noise_floor));
        d_band.choose(p, d_axis, d_noise,
                      quick() ? std::min(d_options.max_band, quick_band) : d_options.max_band,
                      !quick());
        factor(nullptr);
        plan();
    }

    void detect(const cf32* z, cf32* levels, float* llr) override
    {
        if (d_prior)
            factor(nullptr);
        d_filter.whiten(z, d_v);
        for (int pass = 1; pass < d_passes; pass++) {
            search(d_early_survivors, levels, nullptr);
            cancel(z, levels);
        }
        const int survivors = llr ? d_soft_survivors : d_survivors;
        search(survivors, levels, llr ? d_gaps.data() : nullptr);
        if (!llr)
            return;
        if (survivors > 1) {
            d_work.blocks = d_v.blocks;
            d_filter.feed(levels, -1, d_work);
        }
        // What each subcarrier says, given the decisions on those searched before it.
        for (int k = 0; k < d_size; k++)
            d_values[k] = d_filter[k].unbias * d_work.get(k);
        d_axis.demap(d_values.data(), d_weights.data(), llr, d_size);
        if (survivors > 1) {
            d_problem->lone_gaps(d_axis, z, levels, d_values.data(), d_bounds.data());
            d_axis.demap(levels, d_ones.data(), d_signs.data(), d_size);
            merge_gaps(d_signs.data(), d_gaps.data(), d_bounds.data(), llr, d_gaps.size());
        }
        const float scale = d_problem->llr_scale;
        std::transform(llr, llr + d_gaps.size(), llr, [scale](float gap) { return scale * gap; });
    }

    /*!
     * The priors' costs join the metric. Their means and variances also go into the filter, so that
     * the subcarriers which the search has yet to reach interfere only by what is unknown of them.
     */
    void detect_with_prior(const cf32* z, const priors& prior, cf32* levels,
                           float* extrinsic) override
    {
        factor(&prior);
        // Beside a factorisation for each symbol, fewer survivors would save little.
        const int survivors = std::max(d_soft_survivors, usual_survivors);
        std::copy(prior.means().begin(), prior.means().end(), levels);
        for (int pass = 1; pass <= d_passes; pass++) {
            cancel(z, levels);
            search(survivors, levels, pass == d_passes ? d_gaps.data() : nullptr);
        }

        // As in detect(), but on posterior ratios.
        const float scale = d_problem->llr_scale;
        d_work.blocks = d_v.blocks;
        d_filter.feed(levels, -1, d_work);
        for (int k = 0; k < d_size; k++) {
            const cf32 mean = prior.means()[k];
            d_values[k] = mean + d_filter[k].unbias * (d_work.get(k) - mean);
            d_scaled_weights[k] = scale * d_weights[k];
        }
        prior.demap(d_values.data(), d_scaled_weights.data(), extrinsic);
        d_problem->lone_ratios(prior, z, levels, d_values.data(), d_scaled_weights.data(),
                               d_bounds.data());
        const std::vector<float>& own = prior.ratios();
        for (std::size_t i = 0; i < own.size(); i++) {
            extrinsic[i] += own[i];
            d_bounds[i] += own[i];
            const bool usable =
                d_gaps[i] < kbest_search::no_rival && std::abs(own[i]) < resolved_prior;
            d_gaps[i] = usable ? scale * d_gaps[i] : kbest_search::no_rival;
        }
        d_axis.demap(levels, d_ones.data(), d_signs.data(), d_size);
        merge_gaps(d_signs.data(), d_gaps.data(), d_bounds.data(), extrinsic, own.size());
        for (std::size_t i = 0; i < own.size(); i++)
            extrinsic[i] -= own[i];
    }

private:
    bool quick() const { return d_options.level == effort::quick; }

    //! Factors the band for a symbol with these priors, or with none.
    void factor(const priors* prior)
    {
        d_prior = prior;
        // Priors shrink the mismatch as they do the points' variances, so its ridge stays.
        for (int k = 0; k < d_size; k++)
            d_ridge[k] = d_band.mismatch() +
                         (prior ? ridge_with_prior(d_noise, prior->variances()[k]) : d_noise);
        d_factor.factor(d_band.gram(), d_ridge);
        d_filter.load(d_factor, d_ridge);
        for (int k = 0; k < d_size; k++)
            d_weights[k] = d_filter[k].pivot / d_filter[k].unbias;
    }

    //! Fixes the work a symbol, from the model alone.
    void plan()
    {
        const double margin = feedback_margin();
        d_survivors = d_soft_survivors =
            d_options.survivors ? d_options.survivors : usual_survivors;
        if (quick() && !d_options.survivors) {
            d_survivors = margin > hard_margin ? 1 : few_survivors;
            d_soft_survivors = margin > soft_margin ? 1 : few_survivors;
        }
        d_tries_feedback = quick() && !d_options.survivors && margin > soft_margin;
        const bool ample = d_band.margin() > ample_margin;
        const bool too_narrow =
            d_band.margin() < 0.9 * band_choice::safe_margin && d_band.mismatch() > d_noise / 2;
        d_early_survivors = ample        ? 1
                            : too_narrow ? d_survivors
                                         : std::min(d_survivors, few_survivors);
        d_passes = d_band.whole() || (quick() && ample) ? 1 : too_narrow ? most_passes : 2;
    }

    void search(int survivors, cf32* x, float* gaps)
    {
        if (survivors == 1 || (d_tries_feedback && !gaps && !d_prior)) {
            d_work.blocks = d_v.blocks;
            d_filter.decide(d_work, d_axis.top, d_axis.count == 1, x);
            if (survivors == 1 ||
                d_filter.leaves_no_doubt(d_work, x, d_axis, 1 / d_problem->llr_scale))
                return;
        }
        d_work.blocks = d_v.blocks;
        d_search.run(d_filter, survivors, d_work, x, gaps, d_prior, 1 / d_problem->llr_scale);
    }

    //! Half the distance between levels over the rms error of decision feedback, at its mean.
    double feedback_margin() const
    {
        double error = 0;
        for (int k = 0; k < d_size; k++)
            error += d_ridge[k] / d_factor.pivot(k);
        error /= d_size;
        return d_axis.step * std::sqrt(d_axis.count * std::max(1 - error, 0.0) / error);
    }

    //! Whitens z - (G - band) x, plus the ridge times any prior means. The band's part comes from
    //! its factor: U^H D U - ridge.
    void cancel(const cf32* z, const cf32* x)
    {
        d_problem->residual(z, x, d_values.data());
        for (int k = 0; k < d_size; k++) {
            d_values[k] -= d_filter[k].ridge * (d_prior ? x[k] - d_prior->means()[k] : x[k]);
            if (d_axis.count == 1)
                d_values[k].imag(0);
        }
        d_filter.whiten(d_values.data(), d_v);
        for (int k = 0; k < d_size; k++)
            d_v.set(k, d_v.get(k) + x[k]);
        d_filter.feed(x, 1, d_v);
    }

    int d_size;
    axis d_axis;
    detector_options d_options;
    const problem* d_problem = nullptr;
    const priors* d_prior = nullptr; //!< what the filter was last factored for
    double d_noise = 0;              //!< as a ridge
    bool d_tries_feedback = false;   //!< before a search, which it often makes needless
    int d_passes = 1;
    int d_early_survivors = 1;                 //!< in the passes before the last
    int d_survivors = 1, d_soft_survivors = 1; //!< in the last, without and with ratios
    band_choice d_band;
    band_ldl d_factor;
    feedback_filter d_filter;
    kbest_search d_search;
    std::vector<double> d_ridge;
    block_vector d_v, d_work;
    cvec d_values;
    std::vector<float> d_weights, d_scaled_weights, d_ones, d_gaps, d_bounds, d_signs;
};

const method_registration registered_kbest("kbest", construct<kbest>);
} // namespace

} // namespace gr::sefdm::dsp
