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
constexpr int tone_windows = 3 * repetition_gate::parts;
//! The usual product is a mean over eight halves, long enough that a preamble hardly moves it.
constexpr double usual_weight = 1.0 / (8 * repetition_gate::parts);
//! A noise level is trusted for about as long as a frame, since the radio's gain may change.
constexpr int halves_trusted = 256;

/*!
 * Data repeats a little too, most of all through a cyclic prefix. A preamble whose signal is this
 * share of the power has a squared metric of share^2, so far less needs no closer look. The margin
 * is a half, and widens as noise makes the metric less certain. This saves a tenth to a sixth
 * of the whole receiver's time.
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

    cf64 usual = d_usual_product;
    for (int i = 0; i < parts; i++) {
        const cf64 product(d_products_re[i], d_products_im[i]);
        const double power = d_powers[i], limit = d_threshold * power * power;
        // The memory of a tone that has ended can match a preamble by chance, but not for long.
        d_steady = abs2(product - usual) < limit ? std::min(d_steady + 1, tone_windows) : 0;
        const bool opens = power > 0 && abs2(product) >= limit && d_steady < tone_windows;
        d_metrics[i] = opens ? static_cast<float>(abs2(product) / (power * power)) : 0;
        usual = (1 - usual_weight) * usual + usual_weight * product;
    }
    d_usual_product = usual;
}

// A sure preamble has twice the evidence of a doubtful one, and evidence grows with this metric.
double repetition_gate::sure_threshold() const { return 2 * d_threshold; }

bool repetition_gate::is_mere_data(std::size_t i) const
{
    const double share = d_next < d_noise_expiry ? std::max(1 - d_noise / d_powers[i], 0.0) : 0;
    return d_metrics[i] < least_metric(share);
}

repetition_gate::levels repetition_gate::survey() const
{
    const std::size_t i = (d_next - 1) % parts;
    return {(d_windows[i][1] + d_windows[i][2]) * static_cast<float>(d_per_sample / 2),
            d_powers[i] * d_per_sample,
            std::sqrt(abs2(cf64(d_products_re[i], d_products_im[i]))) * d_per_sample};
}

void repetition_gate::learn_noise(double variance)
{
    d_noise = variance / d_per_sample;
    d_noise_expiry = d_next + halves_trusted * parts;
}

} // namespace gr::sefdm::dsp
