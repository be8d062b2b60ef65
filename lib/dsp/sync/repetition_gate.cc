// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/sync/repetition_gate.h"

#include "dsp/common/simd.h"

#include <algorithm>

namespace gr::sefdm::dsp
{

namespace
{
using namespace simd;

//! Replaces part `next` with the sums of n samples, and returns the sums over all parts.
SEFDM_INLINE void sum_window(const cf32* first, const cf32* second, long n,
                             repetition_gate::sums* parts, std::size_t next, cf32* window)
{
    floats lagged{}, firsts{}, seconds{}, powers{};
    long k = 0;
    for (; k + 4 <= n; k += 4) {
        const floats a = load(first + k), b = load(second + k);
        lagged += conj_times(a, b);
        firsts += a;
        seconds += b;
        powers += a * a + b * b;
    }
    // Four sums of four values each, transposed so that two additions finish them all.
    const floats upper = __builtin_shufflevector(lagged, seconds, 0, 1, 2, 3, 8, 9, 10, 11) +
                         __builtin_shufflevector(lagged, seconds, 4, 5, 6, 7, 12, 13, 14, 15);
    const floats lower = __builtin_shufflevector(firsts, powers, 0, 1, 2, 3, 8, 9, 10, 11) +
                         __builtin_shufflevector(firsts, powers, 4, 5, 6, 7, 12, 13, 14, 15);
    floats part = __builtin_shufflevector(upper, lower, 0, 1, 8, 9, 4, 5, 12, 13) +
                  __builtin_shufflevector(upper, lower, 2, 3, 10, 11, 6, 7, 14, 15);
    for (; k < n; k++) {
        const cf32 a = first[k], b = second[k];
        const cf32 terms[] = {std::conj(a) * b, a, b, abs2(a) + abs2(b)};
        part += load(terms);
    }
    store(part, parts[next].data());
    floats even{}, odd{};
    for (int i = 0; i < repetition_gate::parts; i += 2) {
        even += load(parts[i].data());
        odd += load(parts[i + 1].data());
    }
    store(even + odd, window);
}
} // namespace

// White noise passes a squared metric t with probability exp(-t * window).
repetition_gate::repetition_gate(int half_len)
    : d_half_len(half_len), d_step(half_len / parts), d_per_sample(1.0 / (d_step * parts)),
      d_threshold(std::clamp(5.5 * d_per_sample, 0.04, 0.25))
{
}

SEFDM_VECTORISED float repetition_gate::advance(const cf32* x)
{
    sums total;
    sum_window(x, x + d_half_len, d_step, d_parts.data(), d_next++ % parts, total.data());
    const cf64 first(total[1]), second(total[2]);
    const double raw_power = static_cast<double>(total[3].real()) + total[3].imag();
    const cf64 product = cf64(total[0]) - std::conj(first) * second * d_per_sample;
    const double power = (raw_power - (abs2(first) + abs2(second)) * d_per_sample) / 2;
    if (!(power > 1e-6 * raw_power && power < 1e37)) // only rounding is left, or it is not finite
        return 0;

    const double limit = d_threshold * power * power;
    // The memory of a tone that has ended can match a preamble by chance, but not for three halves.
    const bool same_level = power < 2 * d_steady_power && d_steady_power < 2 * power;
    if (!(same_level && abs2(product - d_usual_product) < limit)) {
        d_steady_from = d_next + 3 * parts;
        d_steady_power = power;
    }
    const bool steady = d_next >= d_steady_from;
    constexpr double memory = 8.0 * parts;
    d_usual_product += (product - d_usual_product) / memory;
    if (abs2(product) < limit || steady)
        return 0;

    // Data repeats a little too, most of all through a cyclic prefix. A preamble this far above
    // the noise would repeat much better, so there is no need to look closer.
    const double metric = abs2(product) / (power * power);
    const double expected = d_next < d_noise_expiry ? std::max(1 - d_noise / power, 0.0) : 0;
    return metric < 0.5 * expected * expected * expected ? 0 : static_cast<float>(metric);
}

void repetition_gate::learn_noise(double variance)
{
    constexpr int halves_trusted = 256;
    d_noise = variance / d_per_sample;
    d_noise_expiry = d_next + halves_trusted * parts;
}

} // namespace gr::sefdm::dsp
