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

// A path that parts from x at some subcarrier pays at once for being further from the centre. It
// can win that back only from what x pays beyond the noise at the subcarriers that are decided
// next.
SEFDM_VECTORISED bool feedback_filter::leaves_no_doubt(const block_vector& centres, const cf32* x,
                                                       const axis& levels, float noise) const
{
    // In noise costs. The allowance is over the mean of 1, so that the excess of a right path keeps
    // returning to 0. The lead is what a rival may gain by meeting less noise than that.
    constexpr float allowance = 1.25F, least_lead = 2;
    const float usual = allowance * noise * static_cast<float>(levels.count) / 2;
    const auto weigh = [&](const simd::floats& centre, const simd::floats& chosen,
                           simd::floats& squares, simd::floats& towards_rival)
        __attribute__((always_inline))
    {
        const simd::floats miss = centre - chosen, inwards = chosen < 0 ? miss : -miss;
        squares += miss * miss;
        // No rival lies beyond the outermost level.
        const simd::floats either = simd::greater(miss, -miss);
        towards_rival = simd::greater(towards_rival,
                                      chosen * chosen < levels.top * levels.top ? either : inwards);
    };
    float excess = 0;
    for (int first = 0; first < size(); first += simd::lanes) {
        const int count = std::min(simd::lanes, size() - first);
        cf32 padded[simd::lanes];
        const cf32* points = count == simd::lanes ? x + first : padded;
        if (count < simd::lanes)
            std::copy_n(x + first, count, padded);
        const simd::floats low = simd::load(points), high = simd::load(points + 4);
        const block& centre = centres.blocks[first / simd::lanes];
        simd::floats squares = {}, towards_rival = -1 - squares;
        weigh(centre.re, __builtin_shufflevector(low, high, 0, 2, 4, 6, 8, 10, 12, 14), squares,
              towards_rival);
        if (levels.count == 2)
            weigh(centre.im, __builtin_shufflevector(low, high, 1, 3, 5, 7, 9, 11, 13, 15), squares,
                  towards_rival);
        const simd::floats leads = 4 * (1 - towards_rival);
        for (int i = 0; i < count; i++) {
            const float pivot = d_levels[first + i].pivot;
            if (!(pivot * leads[i] - least_lead * noise > excess))
                return false;
            excess = simd::greater(excess + (pivot * squares[i] - usual), 0.0F);
        }
    }
    return true;
}

} // namespace gr::sefdm::dsp
