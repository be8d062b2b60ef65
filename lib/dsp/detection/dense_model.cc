// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/detection/dense_model.h"

#include "dsp/common/names.h"
#include "dsp/common/simd.h"

#include <algorithm>
#include <cstring>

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

//! out = M^H x, for Count columns of M at once so that they share the loads of x.
template <int Count>
SEFDM_INLINE void adjoint_columns(const cf32* matrix, int rows, const cf32* x, cf32* out)
{
    simd::floats direct[Count] = {}, crossed[Count] = {};
    const int whole = rows - rows % 4;
    for (int r = 0; r < whole; r += 4) {
        simd::floats value, entry;
        std::memcpy(&value, x + r, sizeof value);
        const simd::floats swapped = __builtin_shufflevector(value, value, 1, 0, 3, 2, 5, 4, 7, 6);
#pragma GCC unroll 4
        for (int c = 0; c < Count; c++) {
            std::memcpy(&entry, matrix + c * rows + r, sizeof entry);
            direct[c] += entry * value;
            crossed[c] += entry * swapped;
        }
    }
#pragma GCC unroll 4
    for (int c = 0; c < Count; c++) {
        const simd::floats pairs =
            __builtin_shufflevector(direct[c], crossed[c], 0, 8, 2, 10, 4, 12, 6, 14) +
            __builtin_shufflevector(direct[c], -crossed[c], 1, 9, 3, 11, 5, 13, 7, 15);
        const auto half = __builtin_shufflevector(pairs, pairs, 0, 1, 2, 3) +
                          __builtin_shufflevector(pairs, pairs, 4, 5, 6, 7);
        cf32 total(half[0] + half[2], half[1] + half[3]);
        for (int r = whole; r < rows; r++)
            total += std::conj(matrix[c * rows + r]) * x[r];
        out[c] = total;
    }
}

SEFDM_VECTORISED void adjoint_product(const cf32* matrix, int rows, int columns, const cf32* x,
                                      cf32* out)
{
    int c = 0;
    for (; c + 4 <= columns; c += 4)
        adjoint_columns<4>(matrix + static_cast<std::size_t>(c) * rows, rows, x, out + c);
    for (; c < columns; c++)
        adjoint_columns<1>(matrix + static_cast<std::size_t>(c) * rows, rows, x, out + c);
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
    d_columns.resize(n * m);
    for (std::size_t r = 0; r < m; r++)
        for (std::size_t c = 0; c < n; c++)
            d_columns[c * m + r] = matrix[r * n + c];

    d_upper.resize(triangle_row(n, n));
    d_gram.resize(n * n);
    constexpr std::size_t tile = 8; // columns that stay in the cache together
    for (std::size_t first = 0; first < n; first += tile)
        for (std::size_t j = first; j < n; j++)
            for (std::size_t i = first; i <= std::min(j, first + tile - 1); i++) {
                const cf64 entry = precise_dot(&d_columns[i * m], &d_columns[j * m], rows);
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
    adjoint_product(d_columns.data(), d_rows, d_size, y, z);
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
    adjoint_product(d_gram.data(), d_size, d_size, s, out);
}

} // namespace gr::sefdm::dsp
