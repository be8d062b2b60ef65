// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/common/numeric.h"

#include <algorithm>

namespace gr::sefdm::dsp
{

// The loops run on the floats inside the complex values, a form that compilers vectorise.
namespace
{
const float* floats(const cf32* x) { return reinterpret_cast<const float*>(x); }
float* floats(cf32* x) { return reinterpret_cast<float*>(x); }
} // namespace

SEFDM_VECTORISED cf32 dot(const cf32* a, const cf32* b, std::size_t n)
{
    const float *p = floats(a), *q = floats(b);
    float re = 0, im = 0;
#pragma omp simd reduction(+ : re, im)
    for (std::size_t k = 0; k < n; k++) {
        re += p[2 * k] * q[2 * k] + p[2 * k + 1] * q[2 * k + 1];
        im += p[2 * k] * q[2 * k + 1] - p[2 * k + 1] * q[2 * k];
    }
    return {re, im};
}

SEFDM_VECTORISED float energy(const cf32* x, std::size_t n)
{
    const float* p = floats(x);
    float total = 0;
#pragma omp simd reduction(+ : total)
    for (std::size_t k = 0; k < 2 * n; k++)
        total += p[k] * p[k];
    return total;
}

SEFDM_VECTORISED cf32 sum(const cf32* x, std::size_t n)
{
    const float* p = floats(x);
    float re = 0, im = 0;
#pragma omp simd reduction(+ : re, im)
    for (std::size_t k = 0; k < n; k++) {
        re += p[2 * k];
        im += p[2 * k + 1];
    }
    return {re, im};
}

SEFDM_VECTORISED void multiply(const cf32* a, const cf32* b, cf32* out, std::size_t n)
{
    const float *p = floats(a), *q = floats(b);
    float* o = floats(out);
#pragma omp simd
    for (std::size_t k = 0; k < n; k++) {
        const float re = p[2 * k] * q[2 * k] - p[2 * k + 1] * q[2 * k + 1];
        const float im = p[2 * k] * q[2 * k + 1] + p[2 * k + 1] * q[2 * k];
        o[2 * k] = re;
        o[2 * k + 1] = im;
    }
}

SEFDM_VECTORISED void multiply_conj(const cf32* a, const cf32* b, cf32* out, std::size_t n)
{
    const float *p = floats(a), *q = floats(b);
    float* o = floats(out);
#pragma omp simd
    for (std::size_t k = 0; k < n; k++) {
        const float re = p[2 * k] * q[2 * k] + p[2 * k + 1] * q[2 * k + 1];
        const float im = p[2 * k] * q[2 * k + 1] - p[2 * k + 1] * q[2 * k];
        o[2 * k] = re;
        o[2 * k + 1] = im;
    }
}

SEFDM_VECTORISED void add_scaled(cf32 gain, const cf32* x, cf32* out, std::size_t n)
{
    const float* p = floats(x);
    float* o = floats(out);
    const float re = gain.real(), im = gain.imag();
#pragma omp simd
    for (std::size_t k = 0; k < n; k++) {
        const float a = p[2 * k], b = p[2 * k + 1];
        o[2 * k] += re * a - im * b;
        o[2 * k + 1] += re * b + im * a;
    }
}

SEFDM_VECTORISED void rotate(const cf32* x, cf32 offset, cf64 gain, double frequency, cf32* out,
                             std::size_t n)
{
    // One short table of phasors, advanced in double so that the error does not grow with n.
    constexpr std::size_t run = 16;
    float table_re[run], table_im[run];
    const cf64 step = phasor(frequency);
    cf64 stride = 1;
    for (std::size_t k = 0; k < run; k++, stride *= step) {
        table_re[k] = static_cast<float>(stride.real());
        table_im[k] = static_cast<float>(stride.imag());
    }
    const float offset_re = offset.real(), offset_im = offset.imag();
    for (std::size_t start = 0; start < n; start += run, gain *= stride) {
        const float* p = floats(x + start);
        float* o = floats(out + start);
        const auto g_re = static_cast<float>(gain.real()), g_im = static_cast<float>(gain.imag());
        const std::size_t count = std::min(run, n - start);
#pragma omp simd
        for (std::size_t k = 0; k < count; k++) {
            const float re = g_re * table_re[k] - g_im * table_im[k];
            const float im = g_re * table_im[k] + g_im * table_re[k];
            const float a = p[2 * k] - offset_re, b = p[2 * k + 1] - offset_im;
            o[2 * k] = re * a - im * b;
            o[2 * k + 1] = re * b + im * a;
        }
    }
}

} // namespace gr::sefdm::dsp
