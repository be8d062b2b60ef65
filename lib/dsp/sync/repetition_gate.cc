// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/sync/repetition_gate.h"

#include <algorithm>

namespace gr::sefdm::dsp
{

namespace
{
SEFDM_VECTORISED void sum_part(const cf32* first, const cf32* second, int n, float* sums)
{
    const auto *a = reinterpret_cast<const float*>(first),
               *b = reinterpret_cast<const float*>(second);
    float p_re = 0, p_im = 0, a_re = 0, a_im = 0, b_re = 0, b_im = 0, power = 0;
#pragma omp simd reduction(+ : p_re, p_im, a_re, a_im, b_re, b_im, power)
    for (long k = 0; k < n; k++) {
        const float ar = a[2 * k], ai = a[2 * k + 1], br = b[2 * k], bi = b[2 * k + 1];
        p_re += ar * br + ai * bi;
        p_im += ar * bi - ai * br;
        a_re += ar;
        a_im += ai;
        b_re += br;
        b_im += bi;
        power += ar * ar + ai * ai + br * br + bi * bi;
    }
    const float all[] = {p_re, p_im, a_re, a_im, b_re, b_im, power};
    std::copy(std::begin(all), std::end(all), sums);
}
} // namespace

// White noise passes a squared metric t with probability exp(-t * window).
repetition_gate::repetition_gate(int half_len)
    : d_half_len(half_len), d_step(half_len / parts),
      d_threshold(std::clamp(5.5 / (d_step * parts), 0.04, 0.25))
{
}

float repetition_gate::advance(const cf32* x)
{
    sum_part(x, x + d_half_len, d_step, d_parts[d_next++ % parts].data());
    sums total{};
    for (const auto& part : d_parts)
        for (std::size_t i = 0; i < total.size(); i++)
            total[i] += part[i];

    const double per_sample = 1.0 / (d_step * parts);
    const cf64 first(total[2], total[3]), second(total[4], total[5]);
    const cf64 product = cf64(total[0], total[1]) - std::conj(first) * second * per_sample;
    const double power = (total[6] - (abs2(first) + abs2(second)) * per_sample) / 2;
    if (!(power > 1e-6 * total[6] && power < 1e37)) // only rounding is left, or it is not finite
        return 0;

    const double limit = d_threshold * power * power;
    const bool steady = abs2(product - d_usual_product) < limit && d_usual_energy < 2 * power;
    constexpr double memory = 8.0 * parts;
    d_usual_product += (product - d_usual_product) / memory;
    d_usual_energy += (power - d_usual_energy) / memory;
    if (abs2(product) < limit || steady)
        return 0;
    return static_cast<float>(abs2(product) / (power * power));
}

} // namespace gr::sefdm::dsp
