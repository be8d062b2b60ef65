// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/sefdm/dsp/waveform.h>

#include <cmath>
#include <complex>
#include <cstddef>
#include <cstdint>
#include <vector>

//! Compiles a function for AVX2 with FMA as well as for any CPU, and picks one at load time.
#if defined(__x86_64__) && !defined(__clang__) && __GNUC__ >= 12 && !defined(__SANITIZE_ADDRESS__)
#define SEFDM_VECTORISED __attribute__((target_clones("arch=x86-64-v3", "default")))
#else
#define SEFDM_VECTORISED
#endif

namespace gr::sefdm::dsp
{

using cf64 = std::complex<double>;
using cvec = std::vector<cf32>;

constexpr double pi = 3.14159265358979323846;

//! exp(2j pi turns).
inline cf64 phasor(double turns)
{
    const double x = 2 * pi * (turns - std::rint(turns)), x2 = x * x;
    if (!(x2 < 4e-3))
        return std::polar(1.0, x);
    // Frequency offsets are small angles, where the series is as exact and much quicker.
    return {1 + x2 * (-1.0 / 2 + x2 * (1.0 / 24 + x2 * (-1.0 / 720 + x2 * (1.0 / 40320)))),
            x * (1 + x2 * (-1.0 / 6 + x2 * (1.0 / 120 - x2 * (1.0 / 5040))))};
}

//! |x|^2. std::norm goes through a square root unless fast math is on.
template <typename T>
T abs2(std::complex<T> x)
{
    return x.real() * x.real() + x.imag() * x.imag();
}

inline bool is_finite(cf32 x) { return std::isfinite(x.real()) && std::isfinite(x.imag()); }

//! The remainder in [0, n).
inline int wrap(long long i, int n) { return static_cast<int>((i % n + n) % n); }

template <typename T>
T ceil_div(T a, T b)
{
    return (a + b - 1) / b;
}

//! The next word of the generator SplitMix64.
inline std::uint64_t split_mix(std::uint64_t& state)
{
    std::uint64_t x = state += 0x9e3779b97f4a7c15;
    x = (x ^ x >> 30) * 0xbf58476d1ce4e5b9;
    x = (x ^ x >> 27) * 0x94d049bb133111eb;
    return x ^ x >> 31;
}

//! Sum of conj(a) b.
cf32 dot(const cf32* a, const cf32* b, std::size_t n);
//! Sum of |x - offset|^2.
float energy(const cf32* x, std::size_t n, cf32 offset = {});
cf32 sum(const cf32* x, std::size_t n);
//! out = a b. `out` may be an input, here and below.
void multiply(const cf32* a, const cf32* b, cf32* out, std::size_t n);
//! out = conj(a) b.
void multiply_conj(const cf32* a, const cf32* b, cf32* out, std::size_t n);
//! out += gain x.
void add_scaled(cf32 gain, const cf32* x, cf32* out, std::size_t n);
//! out[k] = the sum over j < count of gains[j] x[offsets[j] + k].
void weighted_sum(const cf32* gains, const int* offsets, int count, const cf32* x, cf32* out,
                  std::size_t n);
//! out[k] = gain exp(2j pi frequency k) (x[k] - offset), with frequency in cycles a sample.
void rotate(const cf32* x, cf32 offset, cf64 gain, double frequency, cf32* out, std::size_t n);
//! Scales by `gain`, or by less if I or Q would leave +-1: a weaker frame beats a clipped one.
void scale_to_fit(cvec& frame, float gain);

} // namespace gr::sefdm::dsp
