// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/sync/repetition_gate.h"

#include "dsp/common/simd.h"

#include <algorithm>

namespace gr::sefdm::dsp
{

namespace
{
using namespace simd;

//! White noise passes a squared metric t with probability exp(-t window): here once in 245 windows.
constexpr double noise_evidence = 5.5;
/*!
 * Limits on that threshold. A squared metric is (SNR / (1 + SNR))^2, so the first is at -6 dB,
 * below which no header can be read, and the second is at 0 dB, which even a short half must reach.
 */
constexpr double least_threshold = 0.04, most_threshold = 0.25;
//! With less of its power left once DC is removed, a window holds only rounding errors.
constexpr double resolution = 1e-6;
//! Beyond this, a float's sums may have overflowed.
constexpr double most_power = 1e37;
//! A preamble opens the gate for under three halves, prefix included. What lasts longer is a tone.
constexpr int steady_halves = 3;
//! A tone's power may wander by this factor and still be steady.
constexpr double same_level = 2;
//! The usual product is a mean over this many halves, long enough that a preamble hardly moves it.
constexpr double memory_halves = 8;
//! A squared metric that only a preamble or a tone well above the noise reaches.
constexpr double plateau_metric = 0.5;
//! A noise level is trusted for about as long as a frame, since the radio's gain may change.
constexpr int halves_trusted = 256;

/*!
 * Data repeats a little too, most of all through a cyclic prefix. A preamble whose signal is this
 * share of the power has a squared metric of share^2, so far less needs no closer look. The margin
 * is a half, and widens as noise makes the metric less certain.
 */
double least_metric(double share) { return share / 2 * share * share; }

//! The sums of n samples and of those a half later, as repetition_gate::sums.
SEFDM_INLINE floats sum_part(const cf32* first, const cf32* second, long n)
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
    return part;
}
} // namespace

repetition_gate::repetition_gate(int half_len)
    : d_half_len(half_len), d_step(half_len / parts), d_per_sample(1.0 / (d_step * parts)),
      d_threshold(std::clamp(noise_evidence * d_per_sample, least_threshold, most_threshold))
{
}

//! Whether the halves have repeated alike, at one level, for too long to be a preamble.
SEFDM_INLINE bool repetition_gate::tone_memory::is_steady(cf64 product, double power, double limit)
{
    // A strong tone is known at once, without waiting for the mean to reach it.
    plateau = abs2(product) > plateau_metric * power * power ? plateau + 1 : 0;
    const bool strong_tone = plateau > steady_halves * parts;
    if (strong_tone) {
        plateau = 0;
        usual_product = product;
    }
    // The memory of a tone that has ended can match a preamble by chance, but not for so long.
    const bool level = power < same_level * steady_power && steady_power < same_level * power;
    unsteady = std::max(unsteady - 1, 0);
    if (strong_tone || !(level && abs2(product - usual_product) < limit)) {
        unsteady = strong_tone ? 0 : steady_halves * parts;
        steady_power = power;
    }
    constexpr double weight = 1 / (memory_halves * parts);
    usual_product = (1 - weight) * usual_product + weight * product;
    return unsteady == 0;
}

SEFDM_VECTORISED void repetition_gate::measure_windows(const cf32* x)
{
    // Window i is the old parts after i, and the new ones up to it.
    floats old_parts{}, new_parts{};
    for (int i = parts - 1; i >= 0; i--) {
        store(old_parts, d_windows[i].data());
        old_parts += load(d_parts[i].data());
    }
    for (int i = 0; i < parts; i++, x += d_step) {
        const floats part = sum_part(x, x + d_half_len, d_step);
        store(part, d_parts[i].data());
        new_parts += part;
        store(load(d_windows[i].data()) + new_parts, d_windows[i].data());
    }

    const auto* totals = reinterpret_cast<const float*>(d_windows.data());
    const double per_sample = d_per_sample;
#pragma omp simd
    for (int i = 0; i < parts; i++) {
        const float* total = totals + lanes * i;
        const double first_re = total[2], first_im = total[3];
        const double second_re = total[4], second_im = total[5];
        const double raw_power = static_cast<double>(total[6]) + total[7];
        const double dc_power = first_re * first_re + first_im * first_im + second_re * second_re +
                                second_im * second_im;
        const double power = (raw_power - dc_power * per_sample) / 2;
        d_products_re[i] = total[0] - (first_re * second_re + first_im * second_im) * per_sample;
        d_products_im[i] = total[1] - (first_re * second_im - first_im * second_re) * per_sample;
        d_powers[i] = power > resolution * raw_power && power < most_power ? power : 0;
    }

    tone_memory tones = d_tones;
    d_metrics = {};
    for (int i = 0; i < parts; i++) {
        const cf64 product(d_products_re[i], d_products_im[i]);
        const double power = d_powers[i], limit = d_threshold * power * power;
        if (power > 0 && !tones.is_steady(product, power, limit) && abs2(product) >= limit)
            d_metrics[i] = static_cast<float>(abs2(product) / (power * power));
    }
    d_tones = tones;
}

// A sure preamble has twice the evidence of a doubtful one, and evidence grows with this metric.
double repetition_gate::sure_threshold() const { return 2 * d_threshold; }

bool repetition_gate::is_mere_data(std::size_t i) const
{
    const double share = d_next < d_noise_expiry ? std::max(1 - d_noise / d_powers[i], 0.0) : 0;
    return d_metrics[i] < least_metric(share);
}

repetition_gate::levels repetition_gate::survey()
{
    const std::size_t i = (d_next - 1) % parts;
    const double power = d_powers[i];
    if (power == 0)
        return {};
    const cf64 product(d_products_re[i], d_products_im[i]);
    d_usual_ratio += (product / power - d_usual_ratio) / (2 * memory_halves);
    const cf64 tones = d_usual_ratio * power;
    return {(d_windows[i][1] + d_windows[i][2]) * static_cast<float>(d_per_sample / 2),
            (power - std::sqrt(abs2(tones))) * d_per_sample,
            std::sqrt(abs2(product - tones)) * d_per_sample};
}

void repetition_gate::learn_noise(double variance)
{
    d_noise = variance / d_per_sample;
    d_noise_expiry = d_next + halves_trusted * parts;
}

} // namespace gr::sefdm::dsp
