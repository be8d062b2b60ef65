// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/detection/axis.h"
#include "dsp/detection/band_ldl.h"

namespace gr::sefdm::dsp
{

//! Complex values in whole blocks, padded with zeros.
struct block_vector {
    std::vector<simd::block> blocks;

    explicit block_vector(int size) : blocks(ceil_div(size, simd::lanes)) {}
    cf32 get(int k) const { return {blocks[k >> 3].re[k & 7], blocks[k >> 3].im[k & 7]}; }
    void set(int k, cf32 x)
    {
        blocks[k >> 3].re[k & 7] = x.real();
        blocks[k >> 3].im[k & 7] = x.imag();
    }
};

/*!
 * A factor G + ridge I = U^H D U in the form that is quick to search, from the last subcarrier to
 * the first. Given those after it, subcarrier k at level x costs
 * D[k] |x - centre|^2 - ridge |x|^2, where centre = (v - (U - I) x)[k] and v is the whitened z.
 */
class feedback_filter
{
public:
    struct level {
        float pivot, ridge;
        float unbias; //!< from the centre to where the cost is least
    };

    //! Blocks of every column that can be read, whatever the band.
    static constexpr int least_span = 4;

    void load(const band_ldl& factor, const std::vector<double>& ridge);

    int size() const { return static_cast<int>(d_levels.size()); }
    //! Blocks of a column that may hold anything.
    int span() const { return d_span; }
    const level& operator[](int k) const { return d_levels[k]; }
    //! Column k of U - I, from the block that holds the diagonal towards block 0.
    const simd::block* column(int k) const
    {
        return &d_columns[static_cast<std::size_t>(k) * d_stride];
    }

    //! v = D^-1 U^-H z.
    void whiten(const cf32* z, block_vector& v) const;
    //! v += gain (U - I) x.
    void feed(const cf32* x, float gain, block_vector& v) const;
    //! Decision feedback, with Q left at 0 if `real`. It turns v into the centres.
    void decide(block_vector& v, float top, bool real, cf32* x) const;
    /*!
     * Whether a search would almost surely agree with decide(), which left these centres. `noise`
     * is what noise adds to the cost of a subcarrier, on average.
     */
    bool leaves_no_doubt(const block_vector& centres, const cf32* x, const axis& levels,
                         float noise) const;

private:
    int d_span = 0, d_stride = 0;
    std::vector<level> d_levels;
    std::vector<simd::block> d_rows, d_columns; //!< the rows are conjugated
};

} // namespace gr::sefdm::dsp
