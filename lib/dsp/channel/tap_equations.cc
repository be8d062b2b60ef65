// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/channel/tap_equations.h"

#include "dsp/common/long_sums.h"
#include "dsp/common/names.h"

#include <algorithm>

namespace gr::sefdm::dsp
{

namespace
{

//! Bounds the Gram matrix, at 20 MB.
constexpr int max_window = 1100;

int checked_size(int first, int last)
{
    const long long size = static_cast<long long>(last) - first + 1;
    require_range<long long>("the delay window's length", size, 1, max_window);
    return static_cast<int>(size);
}

//! A power of two, which FFTW's estimated plans do best.
int transform_size(int taps)
{
    int size = 256;
    while (size < 3 * taps)
        size *= 2;
    return size;
}

//! Each column of X^H X is the one before it, with one sample gained and one lost.
SEFDM_VECTORISED void update_gram(planar::row column, planar::row gained, planar::row lost,
                                  bool empty, int size, const planar::matrix& gram)
{
    for (int b = 0; b < size; b++) {
        const planar::row out = gram[b];
        const cf64 in = std::conj(gained.get(b)), gone = -std::conj(lost.get(b));
        for (int k = 0; k < size - b; k += 4) {
            const simd::four values = column.load(k);
            out.store(k, empty ? values : values + out.load(k));
            column.store(k, plus(plus(values, in, gained.load(b + k)), gone, lost.load(b + k)));
        }
    }
}

} // namespace

tap_equations::tap_equations(int first, int last)
    : d_first(first), d_taps(checked_size(first, last)), d_fft(transform_size(d_taps)),
      d_gram(d_taps, d_taps), d_edges(3, d_taps), d_lags(3 * d_taps), d_spectrum(d_fft.size()),
      d_sums(3 * d_fft.size())
{
    reset();
}

void tap_equations::reset(int first, int last)
{
    d_first = first;
    d_taps = last - first + 1;
    reset();
}

void tap_equations::reset()
{
    d_empty = true;
    d_observation.cross.assign(columns(), 0);
    d_observation.energy = d_observation.count = 0;
    for (auto& column : d_offset_columns)
        column.assign(columns(), 0);
}

void tap_equations::forget(double factor)
{
    for (int b = 0; b < d_taps; b++)
        for (int k = 0; k < d_taps - b; k += 4)
            d_gram[b].store(k, factor * d_gram[b].load(k));
    for (int a = 0; a < columns(); a++) {
        d_observation.cross[a] *= factor;
        for (auto& column : d_offset_columns)
            column[a] *= factor;
    }
    d_observation.energy *= factor;
    d_observation.count *= factor;
}

// d_lags[i * taps + a] = sum over k of conj(x[k - first - a]) signals[i][k], by overlap-save.
// A signal that is null is passed over.
void tap_equations::correlate(const cf32* x, int n, const signal_set& signals)
{
    const auto count = static_cast<int>(signals.size());
    const int m = d_fft.size(), last = d_first + d_taps - 1, stride = m - d_taps + 1;
    std::fill_n(d_sums.begin(), count * m, cf32());
    for (int start = 0; start < n; start += stride) {
        const int len = std::min(stride, n - start);
        d_fft.load(x + start - last, len + d_taps - 1);
        d_fft.forward();
        std::copy_n(d_fft.freq(), m, d_spectrum.begin());
        for (int i = 0; i < count; i++) {
            if (!signals[i])
                continue;
            d_fft.load(signals[i] + start, len);
            d_fft.forward();
            multiply_conj(d_fft.freq(), d_spectrum.data(), d_fft.freq(), m);
            add_scaled(1.0F / static_cast<float>(m), d_fft.freq(), &d_sums[i * m], m);
        }
    }
    for (int i = 0; i < count; i++) {
        if (!signals[i])
            continue;
        std::copy_n(&d_sums[i * m], m, d_fft.freq());
        d_fft.inverse();
        for (int a = 0; a < d_taps; a++)
            d_lags[i * d_taps + a] = std::conj(d_fft.time()[d_taps - 1 - a]);
    }
}

void tap_equations::add(const cf32* x, const cf32* y, int n, offset_shapes shapes)
{
    if (n <= 0)
        return;
    correlate(x, n, {y, shapes.steady ? nullptr : shapes.extra, x - d_first});
    add_gram(x, n);
    add_received(x, y, n, shapes);
}

void tap_equations::replace(const cf32* x, const cf32* y, int n, offset_shapes shapes)
{
    if (d_empty) {
        add(x, y, n, shapes);
        return;
    }
    reset();
    d_empty = false;
    correlate(x, n, {y, shapes.steady ? nullptr : shapes.extra, nullptr});
    add_received(x, y, n, shapes);
}

// Near 0 Hz, DC, the leak and a narrow signal differ so little that the rounding of one long float
// sum would make the equations inconsistent.
void tap_equations::add_received(const cf32* x, const cf32* y, int n, offset_shapes shapes)
{
    for (int a = 0; a < d_taps; a++)
        d_observation.cross[a] += d_lags[a];
    d_observation.energy += long_energy(y, n);
    d_observation.count += n;

    auto& [extra, leak] = d_offset_columns;
    if (shapes.extra) {
        if (shapes.steady) {
            const cf64 first(shapes.extra[0]), step = n > 1 ? cf64(shapes.extra[1]) / first : 1;
            add_tone(x, n, long_dot(x - d_first, shapes.extra, n), first, cf64(shapes.extra[n - 1]),
                     step, extra);
        } else {
            for (int a = 0; a < d_taps; a++)
                extra[a] += d_lags[d_taps + a];
        }
        extra[extra_column()] += long_energy(shapes.extra, n);
        d_observation.cross[extra_column()] += long_dot(shapes.extra, y, n);
    }
    if (shapes.leak) {
        add_tone(x, n, std::conj(long_sum(x - d_first, n)), 1, 1, 1, leak);
        leak[leak_column()] += n;
        d_observation.cross[leak_column()] += long_sum(y, n);
    }
    if (shapes.extra && shapes.leak) {
        extra[leak_column()] += long_sum(shapes.extra, n);
        leak[extra_column()] = std::conj(extra[leak_column()]);
    }
}

//! Adds X^H t for a tone t, given its first element: each is a step on from the one before.
void tap_equations::add_tone(const cf32* x, int n, cf64 lag_zero, cf64 first, cf64 last, cf64 step,
                             std::vector<cf64>& column) const
{
    cf64 total = lag_zero;
    column[0] += total;
    for (int a = 1; a < d_taps; a++) {
        total = step * (total - std::conj(cf64(x[n - d_first - a])) * last) +
                std::conj(cf64(x[-d_first - a])) * first;
        column[a] += total;
    }
}

void tap_equations::add_gram(const cf32* x, int n)
{
    d_edges.clear();
    const planar::row column = d_edges[0], gained = d_edges[1], lost = d_edges[2];
    for (int a = 0; a < d_taps; a++)
        column.set(a, d_lags[2 * d_taps + a]);
    for (int a = 0; a + 1 < d_taps; a++) {
        gained.set(a, std::conj(x[-1 - d_first - a]));
        lost.set(a, std::conj(x[n - 1 - d_first - a]));
    }
    update_gram(column, gained, lost, d_empty, d_taps, d_gram);
    d_empty = false;
}

double tap_equations::column_energy(int a) const
{
    if (d_empty)
        return 0;
    return (a < d_taps ? d_gram[a].get(0) : d_offset_columns[a - d_taps][a]).real();
}

void tap_equations::gram_column(int b, planar::row out) const
{
    if (b >= d_taps) {
        for (int a = 0; a < columns(); a++)
            out.set(a, d_offset_columns[b - d_taps][a]);
        return;
    }
    for (int a = 0; a < b; a++)
        out.set(a, std::conj(d_gram[a].get(b - a)));
    for (int a = b; a < d_taps; a += 4)
        out.store(a, d_gram[b].load(a - b));
    out.store(d_taps, {});
    for (int i = 0; i < offsets; i++)
        out.set(d_taps + i, std::conj(d_offset_columns[i][b]));
}

} // namespace gr::sefdm::dsp
