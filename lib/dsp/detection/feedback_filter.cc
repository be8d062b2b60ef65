// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/detection/feedback_filter.h"

#include <algorithm>

namespace gr::sefdm::dsp
{

using simd::block;

void feedback_filter::load(const band_ldl& factor, const std::vector<double>& ridge)
{
    const int size = factor.size(), blocks = ceil_div(size, 8);
    d_span = factor.span();
    d_stride = std::max(d_span, least_span);
    d_levels.resize(size);
    d_rows.resize(static_cast<std::size_t>(size) * d_span);
    d_columns.assign(static_cast<std::size_t>(blocks) * 8 * d_stride, block{});
    for (int k = 0; k < size; k++) {
        const double pivot = factor.pivot(k);
        d_levels[k] = {static_cast<float>(pivot), static_cast<float>(ridge[k]),
                       static_cast<float>(pivot / std::max(pivot - ridge[k], 1e-6 * pivot))};
        for (int b = 0; b < std::min(d_span, blocks - k / 8); b++) {
            block& row = d_rows[static_cast<std::size_t>(k) * d_span + b];
            block* column = &d_columns[static_cast<std::size_t>(k / 8 + b) * 8 * d_stride + b];
            for (int i = 0; i < 8; i++, column += d_stride) {
                const cf32 u(factor.row(k)[b].get(i));
                row.re[i] = column->re[k & 7] = u.real();
                row.im[i] = -u.imag();
                column->im[k & 7] = u.imag();
            }
        }
    }
}

SEFDM_VECTORISED void feedback_filter::whiten(const cf32* z, block_vector& v) const
{
    const int n = size(), blocks = ceil_div(n, 8), span = d_span;
    v.blocks.back() = block{};
    for (int k = 0; k < n; k++)
        v.set(k, z[k]);
    const block* row = d_rows.data();
    for (int k = 0; k < n; k++, row += span) {
        block* rest = &v.blocks[k >> 3];
        const cf32 value = v.get(k);
        for (int b = 0; b < std::min(span, blocks - (k >> 3)); b++)
            rest[b] = simd::less_scaled(rest[b], row[b], value.real(), value.imag());
    }
    for (int k = 0; k < n; k++)
        v.set(k, v.get(k) * (1 / d_levels[k].pivot));
}

SEFDM_VECTORISED void feedback_filter::feed(const cf32* x, float gain, block_vector& v) const
{
    const int n = size(), span = d_span;
    for (int k = 0; k < n; k++) {
        block* rest = &v.blocks[k >> 3];
        const block* taps = column(k);
        const cf32 value = -gain * x[k];
        for (int b = 0; b < std::min(span, (k >> 3) + 1); b++)
            rest[-b] = simd::less_scaled(rest[-b], taps[b], value.real(), value.imag());
    }
}

SEFDM_VECTORISED void feedback_filter::decide(block_vector& v, float top, bool real, cf32* x) const
{
    const int span = d_span;
    const auto slice = [top](float value, float unbias) {
        return top == 1 ? std::copysign(1.0F, value) : simd::nearest_level(unbias * value, top);
    };
    for (int k = size() - 1; k >= 0; k--) {
        block* rest = &v.blocks[k >> 3];
        const block* taps = column(k);
        const float re = slice(rest->re[k & 7], d_levels[k].unbias);
        const float im = real ? 0 : slice(rest->im[k & 7], d_levels[k].unbias);
        x[k] = {re, im};
        for (int b = 0; b < std::min(span, (k >> 3) + 1); b++)
            rest[-b] = simd::less_scaled(rest[-b], taps[b], re, im);
    }
}

} // namespace gr::sefdm::dsp
