// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/waveform/modem.h"

#include <algorithm>

namespace gr::sefdm::dsp
{

namespace
{
//! FFTW is many times slower at sizes with a large prime factor.
bool is_smooth(int n)
{
    for (const int prime : {2, 3, 5, 7})
        while (n % prime == 0)
            n /= prime;
    return n == 1;
}

//! exp(j pi n^2 / v).
cf64 chirp(long long n, int v) { return phasor(wrap(n * n, 2 * v) / (2.0 * v)); }

//! The DFT bin of the first of the waveform's positions, which is in the gap if N is 1.
int lowest_position(const waveform& w) { return -(w.subcarriers / 2) - w.dc_gap / 2; }
} // namespace

// n k = (n^2 + k^2 - (k - n)^2) / 2 turns the transform into a convolution over k - n.
modem::chirp_plan::chirp_plan(const waveform& w, int samples)
    : transform(fft::fast_size(samples + w.positions() - 1)), point_chirp(w.subcarriers),
      sample_chirp(transform.size() - w.positions() + 1)
{
    const int v = w.dft_len(), size = transform.size();
    const double scale = 1 / (size * std::sqrt(w.symbol_len));
    for (int i = 0; i < w.subcarriers; i++)
        point_chirp[i] = cf32(chirp(w.bin(i), v));
    for (int k = 0; k < static_cast<int>(sample_chirp.size()); k++)
        sample_chirp[k] = cf32(chirp(k, v));
    for (int lag = 1 - w.positions(); lag <= size - w.positions(); lag++)
        transform.time()[wrap(lag, size)] =
            cf32(scale * std::conj(chirp(lag - lowest_position(w), v)));
    transform.forward();
    kernel.assign(transform.freq(), transform.freq() + size);
}

modem::modem(const waveform& w)
    : d_w(w.validated()), d_dft_len(w.dft_len()),
      d_scale(1 / std::sqrt(static_cast<float>(w.symbol_len)))
{
    if (is_smooth(d_dft_len))
        d_direct.emplace(d_dft_len);
    else
        d_chirp.emplace(w, std::min(w.symbol_period(), d_dft_len));
}

modem::chirp_plan& modem::chirp_for(int samples)
{
    if (static_cast<int>(d_chirp->sample_chirp.size()) < samples)
        d_chirp.emplace(d_w, d_dft_len);
    return *d_chirp;
}

void modem::modulate(const cf32* points, cf32* block)
{
    const int n = d_w.subcarriers, q = d_w.symbol_len, below = n / 2;
    if (d_direct) {
        cf32* bins = d_direct->freq();
        const auto scaled = [scale = d_scale](cf32 x) { return x * scale; };
        cf32 *upper = bins + d_w.bin(below), *lower = bins + d_dft_len + lowest_position(d_w);
        std::fill(bins, upper, cf32());
        std::fill(std::transform(points + below, points + n, upper, scaled), lower, cf32());
        std::fill(std::transform(points, points + below, lower, scaled), bins + d_dft_len, cf32());
        d_direct->inverse();
        std::copy_n(d_direct->time(), q, block);
        return;
    }
    auto& [transform, point_chirp, sample_chirp, kernel] = chirp_for(q);
    multiply(points, point_chirp.data(), transform.time(), n);
    std::fill(transform.time() + n, transform.time() + transform.size(), cf32());
    std::rotate(transform.time() + below, transform.time() + n, transform.time() + d_w.positions());
    transform.filter(kernel);
    multiply(sample_chirp.data(), transform.time(), block, q);
}

void modem::modulate_guarded(const cf32* points, cf32* period)
{
    cf32* block = period + (d_w.guard == guard_kind::cp ? d_w.guard_len : 0);
    modulate(points, block);
    insert_guard(d_w, block, period);
}

void modem::demodulate(const cf32* block, int len, cf32* values)
{
    const int n = d_w.subcarriers, below = n / 2;
    if (d_direct) {
        overlap_add(block, len, d_direct->time(), d_dft_len);
        d_direct->forward();
        const cf32* bins = d_direct->freq();
        const auto scaled = [scale = d_scale](cf32 x) { return x * scale; };
        const cf32 *upper = bins + d_w.bin(below), *lower = bins + d_dft_len + lowest_position(d_w);
        std::transform(lower, lower + below, values, scaled);
        std::transform(upper, upper + n - below, values + below, scaled);
        return;
    }
    const int used = std::min(len, d_dft_len);
    auto& [transform, point_chirp, sample_chirp, kernel] = chirp_for(used);
    overlap_add(block, len, transform.time(), used);
    multiply_conj(sample_chirp.data(), transform.time(), transform.time(), used);
    std::fill(transform.time() + used, transform.time() + transform.size(), cf32());
    transform.filter(kernel, /*conjugate=*/true);
    cf32* gap = transform.time() + below;
    std::rotate(gap, gap + d_w.dc_gap, transform.time() + d_w.positions());
    multiply_conj(point_chirp.data(), transform.time(), values, n);
}

void insert_guard(const waveform& w, const cf32* block, cf32* period)
{
    const int q = w.symbol_len, prefix = w.guard == guard_kind::cp ? w.guard_len : 0;
    if (block != period + prefix)
        std::copy_n(block, q, period + prefix);
    std::copy_n(block + q - prefix, prefix, period);
    std::fill(period + prefix + q, period + w.symbol_period(), cf32());
}

void overlap_add(const cf32* block, int len, cf32* folded, int size)
{
    const int head = std::min(len, size);
    std::copy_n(block, head, folded);
    std::fill(folded + head, folded + size, cf32());
    for (int start = size; start < len; start += size)
        add_scaled(1, block + start, folded, std::min(size, len - start));
}

} // namespace gr::sefdm::dsp
