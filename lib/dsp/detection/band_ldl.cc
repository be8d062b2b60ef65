// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/detection/band_ldl.h"

#include <algorithm>

namespace gr::sefdm::dsp
{

namespace
{
using band_block = band_ldl::block;

//! out -= the sum of gains[j] rows[j], where row j's block is at rows[offset(j)].
template <typename Offset>
SEFDM_INLINE void subtract_rows(const band_block* rows, Offset offset, const cf64* gains, int first,
                                int last, band_block& out)
{
    band_block direct = {}, crossed = {}; // apart, so that no product waits for another
    for (int j = first; j < last; j++) {
        const band_block& row = rows[offset(j)];
        const double re = gains[j].real(), im = gains[j].imag();
        for (int h = 0; h < 2; h++) {
            direct.re[h] += re * row.re[h];
            direct.im[h] += re * row.im[h];
            crossed.re[h] += im * row.im[h];
            crossed.im[h] += im * row.re[h];
        }
    }
    for (int h = 0; h < 2; h++) {
        out.re[h] -= direct.re[h] - crossed.re[h];
        out.im[h] -= direct.im[h] + crossed.im[h];
    }
}

//! Turns row k from G's into U's, given the rows before it, and returns its pivot.
SEFDM_VECTORISED double eliminate_row(band_block* rows, int span, int width, int blocks, int k,
                                      const double* pivots, cf64* gains)
{
    const auto at = [span](int j, int b) { return static_cast<std::size_t>(j) * span + b - j / 8; };
    const int home = k / 8, end = std::min(home + span, blocks);
    for (int j = std::max(0, k - width); j < k; j++)
        gains[j] = pivots[j] * std::conj(rows[at(j, home)].get(k & 7));
    for (int b = home; b < end; b++)
        subtract_rows(
            rows, [&](int j) { return at(j, b); }, gains, std::max(0, std::max(k, 8 * b) - width),
            k, rows[at(k, b)]);
    band_block* row = rows + at(k, home);
    const double pivot = row->get(k & 7).real(), scale = 1 / pivot;
    for (int b = 0; b < end - home; b++)
        for (int h = 0; h < 2; h++) {
            row[b].re[h] *= scale;
            row[b].im[h] *= scale;
        }
    for (int i = 0; i <= (k & 7); i++)
        row->set(i, 0);
    return pivot;
}

//! Finds row i of the inverse from row i of U and the inverse's rows up to `last`. Writes it to
//! `out`, and to `rows` as both a row and a column.
SEFDM_VECTORISED void invert_row(band_block* rows, int span, int i, int last, const cf64* u,
                                 double pivot, cf64* out)
{
    const auto at = [span](int k, int b) {
        return static_cast<std::size_t>(k) * (2 * span - 1) + (span - 1 + b - k / 8);
    };
    const int home = i / 8;
    for (int b = home; b <= last / 8; b++)
        subtract_rows(rows, [&](int k) { return at(k, b); }, u, i + 1, last + 1, rows[at(i, b)]);
    double diagonal = 1 / pivot;
    for (int k = i + 1; k <= last; k++) {
        out[k] = rows[at(i, k / 8)].get(k & 7);
        rows[at(k, home)].set(i & 7, std::conj(out[k]));
        diagonal -= (u[k] * std::conj(out[k])).real();
    }
    out[i] = diagonal;
    rows[at(i, home)].set(i & 7, diagonal);
}

SEFDM_VECTORISED void substitute(const band_block* rows, int span, int size, band_block* x)
{
    for (int k = 0; k < size; k++, rows += span) {
        band_block* rest = x + k / 8;
        const cf64 value = rest->get(k & 7);
        for (int b = 0; b < std::min(span, (size + 7) / 8 - k / 8); b++)
            for (int h = 0; h < 2; h++) {
                rest[b].re[h] -= value.real() * rows[b].re[h] + value.imag() * rows[b].im[h];
                rest[b].im[h] -= value.imag() * rows[b].re[h] - value.real() * rows[b].im[h];
            }
    }
}
} // namespace

void band_matrix::load(gram_model& model, int new_width, double unit, bool real)
{
    size = model.size();
    width = new_width;
    values.resize(static_cast<std::size_t>(size) * (width + 1));
    model.band(width, values.data());
    const double re = 1 / unit, im = real ? 0 : re;
    for (cf64& x : values)
        x = {re * x.real(), im * x.imag()};
}

void band_ldl::factor(const band_matrix& gram, std::vector<double>& ridge)
{
    d_size = gram.size;
    d_width = gram.width;
    d_span = std::min(ceil_div(d_width, 8) + 1, ceil_div(d_size, 8));
    d_pivots.resize(d_size);
    d_multipliers.resize(d_size);
    d_work.assign(ceil_div(d_size, 8), band_block{});
    // G has a mean diagonal of 1. If the last of these fails too, it is no Gram matrix.
    for (const double least : {1e-6, 1e-5, 1e-4, 1e-3, 1e-2, 1e-1, 1.0, 1e4}) {
        if (eliminate(gram, ridge))
            return;
        for (double& x : ridge)
            x = std::max(2 * x, least);
    }
    std::fill(d_rows.begin(), d_rows.end(), band_block{});
    d_pivots = ridge;
}

bool band_ldl::eliminate(const band_matrix& gram, const std::vector<double>& ridge)
{
    d_rows.assign(static_cast<std::size_t>(d_size) * d_span, band_block{});
    for (int k = 0; k < d_size; k++) {
        band_block* out = &d_rows[static_cast<std::size_t>(k) * d_span];
        for (int j = k + 1; j <= std::min(k + d_width, d_size - 1); j++)
            out[j / 8 - k / 8].set(j & 7, gram(k, j));
        out->set(k & 7, gram(k, k).real() + ridge[k]);
        d_pivots[k] = eliminate_row(d_rows.data(), d_span, d_width, ceil_div(d_size, 8), k,
                                    d_pivots.data(), d_multipliers.data());
        // No pivot of a semidefinite G is below its ridge.
        if (!(d_pivots[k] > ridge[k] / 2))
            return false;
    }
    return true;
}

void band_ldl::whiten(cf64* x)
{
    for (int k = 0; k < d_size; k++)
        d_work[k / 8].set(k & 7, x[k]);
    substitute(d_rows.data(), d_span, d_size, d_work.data());
    for (int k = 0; k < d_size; k++)
        x[k] = d_work[k / 8].get(k & 7) / d_pivots[k];
}

void band_ldl::solve(cf64* x)
{
    whiten(x);
    for (int k = d_size - 1; k >= 0; k--) {
        cf64 rest = 0;
        for (int j = k + 1; j <= std::min(k + d_width, d_size - 1); j++)
            rest += (*this)(k, j) * x[j];
        x[k] -= rest;
    }
}

// Takahashi's recursion: U P = D^-1 U^-H is 1 / D on the diagonal and zero above it. So each row
// of P is a sum of the rows below it, if those are kept on both sides of their diagonal.
void band_ldl::invert(band_matrix& inverse)
{
    inverse.size = d_size;
    inverse.width = d_width;
    inverse.values.assign(static_cast<std::size_t>(d_size) * (d_width + 1), 0);
    d_both_sides.assign(static_cast<std::size_t>(d_size) * (2 * d_span - 1), band_block{});
    for (int i = d_size - 1; i >= 0; i--) {
        const int last = std::min(i + d_width, d_size - 1);
        for (int k = i + 1; k <= last; k++)
            d_multipliers[k] = (*this)(i, k);
        invert_row(d_both_sides.data(), d_span, i, last, d_multipliers.data(), d_pivots[i],
                   &inverse(i, 0));
    }
}

} // namespace gr::sefdm::dsp
