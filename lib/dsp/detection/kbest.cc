// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/detection/band_choice.h"
#include "dsp/detection/kbest_search.h"

#include <algorithm>

namespace gr::sefdm::dsp
{

namespace
{
//! Searches on a band of G, and cancels the rest with the decisions of the pass before.
class kbest final : public method
{
public:
    kbest(int size, const axis& levels, const detector_options& options)
        : d_size(size), d_axis(levels), d_options(options), d_search(levels, options.portable),
          d_ridge(size), d_v(size), d_work(size), d_values(size), d_weights(size),
          d_gaps(size * levels.bits()), d_bounds(d_gaps.size())
    {
    }

    void prepare(const problem& p) override
    {
        d_problem = &p;
        const double noise = d_axis.mmse_ridge(std::max(p.noise_var, noise_floor));
        d_band.choose(p, d_axis, noise,
                      d_options.quick ? std::min(d_options.max_band, 256) : d_options.max_band);
        std::fill(d_ridge.begin(), d_ridge.end(), noise + d_band.mismatch());
        d_factor.factor(d_band.gram(), d_ridge);
        d_filter.load(d_factor, d_ridge);

        d_survivors = d_options.survivors ? d_options.survivors : choose_survivors();
        d_first_survivors = d_band.margin() > 6 ? 1 : std::min(d_survivors, 8);
        const bool too_narrow =
            d_band.margin() < 0.9 * band_choice::safe_margin && d_band.mismatch() > noise / 2;
        d_passes = d_band.whole() ? 1 : too_narrow ? 4 : 2;
        if (too_narrow)
            d_first_survivors = d_survivors;
    }

    void detect(const cf32* z, cf32* levels, float* llr) override
    {
        d_filter.whiten(z, d_v);
        for (int pass = 1; pass < d_passes; pass++) {
            search(d_first_survivors, levels, nullptr);
            cancel(z, levels);
        }
        search(d_survivors, levels, llr ? d_gaps.data() : nullptr);
        if (llr)
            soften(z, levels, llr);
    }

private:
    void search(int survivors, cf32* x, float* gaps)
    {
        d_work.blocks = d_v.blocks;
        if (survivors == 1)
            d_filter.decide(d_work, d_axis.top, d_axis.count == 1, x);
        else
            d_search.run(d_filter, survivors, d_work, x, gaps);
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

    int choose_survivors() const
    {
        const double margin = feedback_margin();
        if (d_options.quick)
            return margin > 4.5 ? 1 : 8;
        return 16;
    }

    //! Whitens z - (G - band) x. The band's part comes from its factor: U^H D U - ridge.
    void cancel(const cf32* z, const cf32* x)
    {
        d_problem->residual(z, x, d_values.data());
        for (int k = 0; k < d_size; k++) {
            d_values[k] -= d_filter[k].ridge * x[k];
            if (d_axis.count == 1)
                d_values[k].imag(0);
        }
        d_filter.whiten(d_values.data(), d_v);
        for (int k = 0; k < d_size; k++)
            d_v.set(k, d_v.get(k) + x[k]);
        d_filter.feed(x, 1, d_v);
    }

    void soften(const cf32* z, const cf32* x, float* llr)
    {
        // What each subcarrier says given those searched before it serves where no rival survived.
        if (d_survivors > 1) {
            d_work.blocks = d_v.blocks;
            d_filter.feed(x, -1, d_work);
        } else {
            std::fill(d_gaps.begin(), d_gaps.end(), INFINITY);
        }
        for (int k = 0; k < d_size; k++) {
            d_values[k] = d_filter[k].unbias * d_work.get(k);
            d_weights[k] = d_filter[k].pivot / d_filter[k].unbias;
        }
        d_axis.demap(d_values.data(), d_weights.data(), llr, d_size);

        // No gap is wider than what changing that point alone would cost.
        d_problem->residual(z, x, d_values.data());
        for (int k = 0; k < d_size; k++) {
            d_weights[k] = d_problem->columns[k];
            d_values[k] = x[k] + d_values[k] / std::max(d_weights[k], 1e-18F);
        }
        d_axis.demap(d_values.data(), d_weights.data(), d_bounds.data(), d_size);

        const int bits = d_axis.bits();
        for (int k = 0, i = 0; k < d_size; k++) {
            const unsigned labels[2] = {d_axis.label(x[k].real()), d_axis.label(x[k].imag())};
            for (int bit = 0; bit < bits; bit++, i++) {
                const float sign = labels[bit & 1] >> (bit >> 1) & 1 ? 1 : -1;
                const float gap =
                    std::min(d_gaps[i] > kbest_search::no_rival ? sign * llr[i] : d_gaps[i],
                             sign * d_bounds[i]);
                llr[i] = sign * simd::greater(gap * d_problem->llr_scale, 1e-30F);
            }
        }
    }

    int d_size;
    axis d_axis;
    detector_options d_options;
    const problem* d_problem = nullptr;
    int d_passes = 1;
    int d_first_survivors = 1, d_survivors = 1; //!< in the passes before the last, and in the last
    band_choice d_band;
    band_ldl d_factor;
    feedback_filter d_filter;
    kbest_search d_search;
    std::vector<double> d_ridge;
    block_vector d_v, d_work;
    cvec d_values;
    std::vector<float> d_weights, d_gaps, d_bounds;
};
} // namespace

std::unique_ptr<method> make_kbest(int size, const axis& levels, const detector_options& options)
{
    return std::make_unique<kbest>(size, levels, options);
}

} // namespace gr::sefdm::dsp
