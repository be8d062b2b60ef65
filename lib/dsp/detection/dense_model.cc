// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/detection/dense_model.h"

#include "dsp/common/names.h"

#include <algorithm>

namespace gr::sefdm::dsp
{

namespace
{
//! The sum of conj(a) b in double, since G is near singular.
SEFDM_VECTORISED cf64 precise_dot(const cf32* a, const cf32* b, int n)
{
    const auto *p = reinterpret_cast<const float*>(a), *q = reinterpret_cast<const float*>(b);
    double re = 0, im = 0;
#pragma omp simd reduction(+ : re, im)
    for (int k = 0; k < n; k++) {
        const double p_re = p[2 * k], p_im = p[2 * k + 1], q_re = q[2 * k], q_im = q[2 * k + 1];
        re += p_re * q_re + p_im * q_im;
        im += p_re * q_im - p_im * q_re;
    }
    return {re, im};
}

std::size_t triangle_row(std::size_t i, std::size_t size) { return i * (2 * size + 1 - i) / 2; }
} // namespace

dense_model::dense_model(const cf32* matrix, int rows, int columns) : d_rows(rows), d_size(columns)
{
    require_range("the number of matrix columns", columns, 1, 2048);
    require_range("the number of matrix rows", rows, 1, 1 << 16);
    const std::size_t n = columns, m = rows;
    if (!std::all_of(matrix, matrix + n * m, is_finite))
        refuse("matrix holds NaN or infinity; it must be finite");
    cvec by_columns(n * m);
    d_conjugate.resize(n * m);
    for (std::size_t r = 0; r < m; r++)
        for (std::size_t c = 0; c < n; c++) {
            by_columns[c * m + r] = matrix[r * n + c];
            d_conjugate[r * n + c] = std::conj(matrix[r * n + c]);
        }
    for (int k = 0; k < std::max(rows, columns); k++)
        d_starts.push_back(k * columns);

    d_upper.resize(triangle_row(n, n));
    d_gram.resize(n * n);
    constexpr std::size_t tile = 8; // columns that stay in the cache together
    for (std::size_t first = 0; first < n; first += tile)
        for (std::size_t j = first; j < n; j++)
            for (std::size_t i = first; i <= std::min(j, first + tile - 1); i++) {
                const cf64 entry = precise_dot(&by_columns[i * m], &by_columns[j * m], rows);
                d_upper[triangle_row(i, n) + j - i] = entry;
                d_gram[j * n + i] = cf32(entry);
                d_gram[i * n + j] = std::conj(cf32(entry));
            }

    // Orthogonal to within the rounding of a float.
    const auto power = [&](std::size_t i) { return d_upper[triangle_row(i, n)].real(); };
    for (std::size_t i = 0; i < n && d_diagonal; i++)
        for (std::size_t j = i + 1; j < n; j++)
            if (abs2(d_upper[triangle_row(i, n) + j - i]) >
                1e-13 * std::min(power(i), power(j)) * std::max(power(i), power(j)))
                d_diagonal = false;
}

void dense_model::correlate(const cf32* y, cf32* z) const
{
    weighted_sum(y, d_starts.data(), d_rows, d_conjugate.data(), z, d_size);
}

void dense_model::band(int width, cf64* out)
{
    for (int i = 0; i < d_size; i++, out += width + 1) {
        const int count = std::min(width + 1, d_size - i);
        std::copy_n(&d_upper[triangle_row(i, d_size)], count, out);
        std::fill(out + count, out + width + 1, 0);
    }
}

void dense_model::apply(const cf32* s, cf32* out)
{
    weighted_sum(s, d_starts.data(), d_size, d_gram.data(), out, d_size);
}

} // namespace gr::sefdm::dsp
