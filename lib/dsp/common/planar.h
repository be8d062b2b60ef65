// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/common/simd.h"

#include <algorithm>

//! Storage for complex doubles with their real and imaginary parts apart, as simd::four takes them.
namespace gr::sefdm::dsp::planar
{

//! A view of one row. Four values past its end may be read and written.
struct row {
    double *re, *im;

    cf64 get(long k) const { return {re[k], im[k]}; }
    void set(long k, cf64 x) const
    {
        re[k] = x.real();
        im[k] = x.imag();
    }
    SEFDM_INLINE simd::four load(long k) const { return {simd::load(re + k), simd::load(im + k)}; }
    SEFDM_INLINE void store(long k, const simd::four& x) const
    {
        simd::store(x.re, re + k);
        simd::store(x.im, im + k);
    }
};

class matrix
{
public:
    matrix(int rows, int columns) : d_stride(columns + 4), d_values(2 * rows * d_stride) {}

    row operator[](int i) const
    {
        double* re = d_values.data() + 2 * i * d_stride;
        return {re, re + d_stride};
    }
    void clear() { std::fill(d_values.begin(), d_values.end(), 0); }

private:
    long d_stride;
    mutable std::vector<double> d_values; //!< rows are views, so constness does not reach them
};

} // namespace gr::sefdm::dsp::planar
