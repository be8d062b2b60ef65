// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/common/simd.h"
#include "dsp/detection/gram_model.h"

namespace gr::sefdm::dsp
{

//! The upper band of a Hermitian matrix, laid out as gram_model::band writes it.
struct band_matrix {
    int size = 0, width = 0;
    std::vector<cf64> values;

    //! A band of G / unit, or of its real part, which is all that real symbols see.
    void load(gram_model& model, int new_width, double unit, bool real);

    //! For i <= j <= i + width.
    cf64& operator()(int i, int j) { return values[static_cast<std::size_t>(i) * width + j]; }
    cf64 operator()(int i, int j) const { return values[static_cast<std::size_t>(i) * width + j]; }
    //! For |i - j| <= width.
    cf64 either(int i, int j) const { return i <= j ? (*this)(i, j) : std::conj((*this)(j, i)); }
};

//! G + diag(ridge) = U^H D U, with U unit upper triangular and as banded as G. In double.
class band_ldl
{
public:
    //! Eight consecutive values of a row. Rows start at the multiple of 8 before their diagonal.
    struct alignas(32) block {
        simd::doubles re[2], im[2];

        cf64 get(int i) const { return {re[i >> 2][i & 3], im[i >> 2][i & 3]}; }
        void set(int i, cf64 x)
        {
            re[i >> 2][i & 3] = x.real();
            im[i >> 2][i & 3] = x.imag();
        }
    };

    //! Takes O(size width^2). If rounding has left G indefinite, `ridge` grows until it is not.
    void factor(const band_matrix& gram, std::vector<double>& ridge);

    int size() const { return d_size; }
    //! Blocks in a row.
    int span() const { return d_span; }
    double pivot(int k) const { return d_pivots[k]; }
    //! Row k of U - I.
    const block* row(int k) const { return &d_rows[static_cast<std::size_t>(k) * d_span]; }
    //! U[i, j] for j > i, within the band.
    cf64 operator()(int i, int j) const { return row(i)[j / 8 - i / 8].get(j & 7); }

    //! x = D^-1 U^-H x.
    void whiten(cf64* x);
    //! x = (U^H D U)^-1 x.
    void solve(cf64* x);
    //! The band of (U^H D U)^-1.
    void invert(band_matrix& inverse);

private:
    bool eliminate(const band_matrix& gram, const std::vector<double>& ridge);

    int d_size = 0, d_width = 0, d_span = 0;
    std::vector<block> d_rows, d_work, d_both_sides;
    std::vector<double> d_pivots;
    std::vector<cf64> d_multipliers;
};

} // namespace gr::sefdm::dsp
