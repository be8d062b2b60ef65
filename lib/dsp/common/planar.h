// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/common/quad.h"

#include <algorithm>

//! Complex doubles with their real and imaginary parts apart, to be worked on four at a time.
namespace gr::sefdm::dsp::planar
{

using reals = double __attribute__((vector_size(32)));

SEFDM_INLINE reals load(const double* x)
{
    reals values;
    std::memcpy(&values, x, sizeof values);
    return values;
}

SEFDM_INLINE void store(const reals& values, double* x) { std::memcpy(x, &values, sizeof values); }

struct four {
    reals re{}, im{};
};

SEFDM_INLINE four operator+(const four& a, const four& b) { return {a.re + b.re, a.im + b.im}; }
SEFDM_INLINE four operator*(double a, const four& b) { return {a * b.re, a * b.im}; }
SEFDM_INLINE four operator*(const four& a, const four& b)
{
    return {a.re * b.re - a.im * b.im, a.re * b.im + a.im * b.re};
}
SEFDM_INLINE four conj(const four& a) { return {a.re, -a.im}; }
SEFDM_INLINE reals power(const four& a) { return a.re * a.re + a.im * a.im; }

//! total + gain x.
SEFDM_INLINE four plus(const four& total, cf64 gain, const four& x)
{
    return {total.re + gain.real() * x.re - gain.imag() * x.im,
            total.im + gain.real() * x.im + gain.imag() * x.re};
}

//! A view of one row. Four values past its end may be read and written.
struct row {
    double *re, *im;

    cf64 get(long k) const { return {re[k], im[k]}; }
    void set(long k, cf64 x) const
    {
        re[k] = x.real();
        im[k] = x.imag();
    }
    SEFDM_INLINE four load(long k) const { return {planar::load(re + k), planar::load(im + k)}; }
    SEFDM_INLINE void store(long k, const four& x) const
    {
        planar::store(x.re, re + k);
        planar::store(x.im, im + k);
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
