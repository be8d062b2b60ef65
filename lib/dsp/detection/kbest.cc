// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/detection/kbest_search.h"
#include "dsp/detection/method.h"

#include <algorithm>

namespace gr::sefdm::dsp
{

namespace
{
constexpr int narrowest_band = 32;

/*!
 * Searches on a band of G and cancels the rest with the decisions of the pass before.
 *
 * G's tails fall as 1/k, so cutting them off leaves a matrix that is indefinite. A triangular
 * taper keeps it semidefinite, and what the taper removes counts as noise in the first pass.
 */
class kbest final : public method
{
public:
    kbest(int size, const axis& levels, const detector_options& options)
        : d_size(size), d_axis(levels), d_options(options),
          d_search(size, levels, options.portable), d_ridge(size), d_v(size), d_work(size),
          d_values(size), d_weights(size), d_gaps(size * levels.bits()), d_bounds(d_gaps.size())
    {
    }

    void prepare(const problem& p) override
    {
        d_problem = &p;
        const double noise = d_axis.mmse_ridge(std::max(p.noise_var, noise_floor));
        const int widest = std::max(d_options.max_band, 2 * narrowest_band);
        double margin = 0;
        for (int width = narrowest_band;; width = std::min(2 * width, widest)) {
            d_whole = d_size <= std::min(2 * width, widest);
            d_gram.load(*p.model, d_whole ? d_size - 1 : width, p.unit, d_axis.count == 1);
            d_mismatch = d_whole ? 0 : taper();
            std::fill(d_ridge.begin(), d_ridge.end(), noise + d_mismatch);
            d_factor.factor(d_gram, d_ridge);
            margin = feedback_margin();
            // A wider band helps only while the band, and not the noise, is what causes errors.
            if (d_mismatch < noise / 2 || margin > 2.5 || width == widest)
                break;
        }
        d_filter.load(d_factor, d_ridge);
        plan(margin);
    }

    void detect(const cf32* z, cf32* levels, float* llr) override
    {
        d_filter.whiten(z, d_v);
        for (int pass = 0; pass < d_passes; pass++) {
            if (pass > 0)
                cancel(z, levels);
            d_work.blocks = d_v.blocks;
            if (d_survivors == 1 || (pass == 0 && !d_whole))
                d_filter.decide(d_work, d_axis.top, d_axis.count == 1, levels);
            else
                d_search.run(d_filter, d_survivors, d_work, levels);
        }
        if (llr)
            soften(z, levels, llr);
    }

private:
    //! Tapers d_gram, and returns the power of the interference that it no longer explains.
    double taper()
    {
        const int width = d_gram.width;
        double removed = 0;
        for (int i = 0; i < d_size; i++) {
            cf64* row = &d_gram(i, i);
            for (int lag = 1; lag <= width; lag++) {
                const cf64 cut = row[lag] * (lag * (1.0 / (width + 1)));
                removed += abs2(cut);
                row[lag] -= cut;
            }
        }
        // Both triangles, and as much again for tails that fall as 1/k.
        return 4 * removed / d_size;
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

    void plan(double margin)
    {
        d_survivors = d_options.survivors;
        if (d_survivors == 0)
            d_survivors = d_options.quick ? (margin > 4.5 ? 1 : 8) : 16;
        d_passes = d_whole ? 1 : d_axis.depth == 1 ? 2 : 3;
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
            d_search.rivals(d_gaps.data());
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
                    std::min(std::isinf(d_gaps[i]) ? sign * llr[i] : d_gaps[i], sign * d_bounds[i]);
                llr[i] = sign * simd::greater(gap * d_problem->llr_scale, 1e-30F);
            }
        }
    }

    int d_size;
    axis d_axis;
    detector_options d_options;
    const problem* d_problem = nullptr;
    bool d_whole = true; //!< whether the band is all of G
    double d_mismatch = 0;
    int d_survivors = 1, d_passes = 1;
    band_matrix d_gram;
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
