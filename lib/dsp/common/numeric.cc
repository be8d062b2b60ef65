// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/common/numeric.h"

#include "dsp/common/simd.h"

#include <algorithm>

// VOLK has most of these, but its kernels round differently for aligned and unaligned buffers, and
// results must not depend on how a stream was chunked.
namespace gr::sefdm::dsp
{

using namespace simd;

SEFDM_VECTORISED cf32 dot(const cf32* a, const cf32* b, std::size_t n)
{
    floats by_real{}, by_imag{};
    std::size_t k = 0;
    for (; k + 4 <= n; k += 4) {
        by_real += reals(load(a + k)) * load(b + k);
        by_imag += imags(load(a + k)) * load(b + k);
    }
    cf32 result = total(by_real + repeat({1, -1}) * swapped(by_imag));
    for (; k < n; k++)
        result += std::conj(a[k]) * b[k];
    return result;
}

SEFDM_VECTORISED float energy(const cf32* x, std::size_t n, cf32 offset)
{
    const floats offsets = repeat(offset);
    floats even{}, odd{};
    std::size_t k = 0;
    for (; k + 8 <= n; k += 8) {
        const floats a = load(x + k) - offsets, b = load(x + k + 4) - offsets;
        even += a * a;
        odd += b * b;
    }
    const cf32 parts = total(even + odd);
    float result = parts.real() + parts.imag();
    for (; k < n; k++)
        result += abs2(x[k] - offset);
    return result;
}

SEFDM_VECTORISED cf32 sum(const cf32* x, std::size_t n)
{
    floats sums{};
    std::size_t k = 0;
    for (; k + 4 <= n; k += 4)
        sums += load(x + k);
    cf32 result = total(sums);
    for (; k < n; k++)
        result += x[k];
    return result;
}

SEFDM_VECTORISED void multiply(const cf32* a, const cf32* b, cf32* out, std::size_t n)
{
    std::size_t k = 0;
    for (; k + 4 <= n; k += 4)
        store(times(load(a + k), load(b + k)), out + k);
    for (; k < n; k++)
        out[k] = a[k] * b[k];
}

SEFDM_VECTORISED void multiply_conj(const cf32* a, const cf32* b, cf32* out, std::size_t n)
{
    std::size_t k = 0;
    for (; k + 4 <= n; k += 4)
        store(conj_times(load(a + k), load(b + k)), out + k);
    for (; k < n; k++)
        out[k] = std::conj(a[k]) * b[k];
}

SEFDM_VECTORISED void add_scaled(cf32 gain, const cf32* x, cf32* out, std::size_t n)
{
    std::size_t k = 0;
    for (; k + 4 <= n; k += 4)
        store(load(out + k) + times(gain, load(x + k)), out + k);
    for (; k < n; k++)
        out[k] += gain * x[k];
}

namespace
{
template <int Quads>
SEFDM_INLINE void weigh(const cf32* gains, const int* offsets, int count, const cf32* x, cf32* out)
{
    floats by_real[Quads] = {}, by_imag[Quads] = {};
    for (int j = 0; j < count; j++)
        for (int i = 0; i < Quads; i++) {
            const floats values = load(x + offsets[j] + 4 * i);
            by_real[i] += gains[j].real() * values;
            by_imag[i] += gains[j].imag() * values;
        }
    for (int i = 0; i < Quads; i++)
        store(by_real[i] + repeat({-1, 1}) * swapped(by_imag[i]), out + 4 * i);
}
} // namespace

SEFDM_VECTORISED void weighted_sum(const cf32* gains, const int* offsets, int count, const cf32* x,
                                   cf32* out, std::size_t n)
{
    std::size_t k = 0;
    for (; k + 16 <= n; k += 16)
        weigh<4>(gains, offsets, count, x + k, out + k);
    for (; k + 12 <= n; k += 12)
        weigh<3>(gains, offsets, count, x + k, out + k);
    for (; k + 4 <= n; k += 4)
        weigh<1>(gains, offsets, count, x + k, out + k);
    if (k < n && n >= 4) {
        weigh<1>(gains, offsets, count, x + n - 4, out + n - 4);
        return;
    }
    for (; k < n; k++) {
        out[k] = 0;
        for (int j = 0; j < count; j++)
            out[k] += gains[j] * x[offsets[j] + k];
    }
}

SEFDM_VECTORISED void rotate(const cf32* x, cf32 offset, cf64 gain, double frequency, cf32* out,
                             std::size_t n)
{
    // A table of 16 phasors, advanced in double so that the error does not grow with n.
    const cf64 one = phasor(frequency), two = one * one, four = two * two, eight = four * four;
    const cf64 stride = eight * eight;
    const cf32 first[] = {1, cf32(one), cf32(two), cf32(one * two)};
    const floats low = load(first), high = times(cf32(eight), low);
    const floats table[] = {low, times(cf32(four), low), high, times(cf32(four), high)};
    const floats offsets = repeat(offset);

    std::size_t k = 0;
    for (; k + 16 <= n; gain *= stride) {
        for (const floats& turns : table) {
            store(times(times(cf32(gain), turns), load(x + k) - offsets), out + k);
            k += 4;
        }
    }
    cf32 rest[16];
    for (std::size_t i = 0; k < n && i < 4; i++)
        store(times(cf32(gain), table[i]), rest + 4 * i);
    for (std::size_t i = 0; k < n; i++, k++)
        out[k] = rest[i] * (x[k] - offset);
}

SEFDM_VECTORISED void scale_to_fit(cvec& frame, float gain)
{
    auto* values = reinterpret_cast<float*>(frame.data());
    const std::size_t n = 2 * frame.size();
    float peak = 0;
#pragma omp simd reduction(max : peak)
    for (std::size_t i = 0; i < n; i++)
        peak = std::abs(values[i]) > peak ? std::abs(values[i]) : peak;
    gain = std::min(gain, 0.99F / peak);
    for (std::size_t i = 0; i < n; i++)
        values[i] *= gain;
}

} // namespace gr::sefdm::dsp
