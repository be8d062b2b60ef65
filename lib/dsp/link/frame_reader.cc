// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/link/frame_reader.h"

#include <array>
#include <cstring>

namespace gr::sefdm::dsp
{

namespace
{
// Variances that a symbol period adds to a value and to its rate. They suit a few hundred hertz of
// Doppler and an SDR's oscillator, and cost about 0.1 dB on a channel that stands still.
constexpr double phase_walk = 1e-4, frequency_walk = 4e-6;
constexpr double level_walk = 5e-5, level_rate_walk = 1e-6;
constexpr double delay_walk = 1e-6;
//! The standard deviation of the two sample clocks' ratio, and a bound on it.
constexpr double clock_error = 40e-6, max_clock_error = 500e-6;

constexpr int interpolator_len = 16, interpolator_steps = 256;
using interpolator = std::array<float, interpolator_len>;

//! Kaiser-windowed sincs for x[n + step / steps], from x[n - 7] to x[n + 8].
const interpolator& interpolator_for(int step)
{
    static const auto all = [] {
        constexpr double beta = 5, reach = interpolator_len / 2.0;
        std::array<interpolator, interpolator_steps> table{};
        for (int s = 1; s < interpolator_steps; s++)
            for (int i = 0; i < interpolator_len; i++) {
                const double t = i + 1 - reach - static_cast<double>(s) / interpolator_steps;
                const double taper =
                    std::cyl_bessel_i(0, beta * std::sqrt(1 - t * t / (reach * reach)));
                table[s][i] = static_cast<float>(std::sin(pi * t) / (pi * t) * taper /
                                                 std::cyl_bessel_i(0, beta));
            }
        return table;
    }();
    return all[step];
}

SEFDM_VECTORISED void interpolate(const interpolator& taps, const cf32* x, cf32* out, long n)
{
    const auto* p = reinterpret_cast<const float*>(x);
    auto* o = reinterpret_cast<float*>(out);
#pragma omp simd
    for (long k = 0; k < 2 * n; k++) {
        float total = 0;
        for (long i = 0; i < interpolator_len; i++)
            total += taps[i] * p[k + 2 * i];
        o[k] = total;
    }
}
} // namespace

frame_reader::frame_reader(const waveform& w)
    : d_period(w.symbol_period()), d_subcarriers(w.subcarriers),
      d_slope_var(std::pow(2 * pi * w.subcarriers / w.dft_len(), 2) / 12),
      d_phase(phase_walk, frequency_walk), d_level(level_walk, level_rate_walk),
      d_delay(delay_walk / d_slope_var, 1e-5 * std::pow(clock_error * d_period, 2))
{
}

void frame_reader::start(const frame_corrections& corrections, double position, double snr,
                         double cfo_var)
{
    d_fixed = corrections;
    d_origin = d_position = position;
    const double error_var = 1 / (2 * std::max(snr, 1.0));
    d_phase.reset(error_var, cfo_var);
    d_level.reset(error_var, 100 * level_rate_walk);
    d_delay.reset(error_var / d_slope_var, std::pow(clock_error * d_period, 2));
    d_negligible_delay = 0;
}

void frame_reader::attach(const stream_buffer& samples, std::int64_t end)
{
    d_samples = &samples;
    d_end = std::min(end, samples.end());
}

void frame_reader::move_to(double position)
{
    const double periods = (position - d_position) / d_period;
    d_phase.advance(periods);
    d_level.advance(periods);
    d_delay.advance(periods);
    d_position = position;
}

const cf32* frame_reader::fetch(std::int64_t from, int len)
{
    const std::int64_t first = std::max(from, d_samples->begin()),
                       last = std::min(from + len, d_end);
    if (first == from && last == from + len)
        return d_samples->at(from);
    d_padded.assign(len, d_fixed.dc);
    if (first < last)
        std::copy_n(d_samples->at(first), last - first, &d_padded[first - from]);
    return d_padded.data();
}

void frame_reader::derotate(const cf32* x, cf32 dc, int position, cvec& out) const
{
    const double turns = d_fixed.cfo * (d_position - d_origin) + d_phase.value() / (2 * pi) +
                         cfo() * (position - d_position);
    const double gain = d_fixed.gain * std::exp(-std::clamp(d_level.value(), -5.0, 5.0));
    rotate(x, dc, gain * phasor(-turns), -cfo(), out.data(), out.size());
}

const cf32* frame_reader::read(int position, int len)
{
    const double bound = 2 + max_clock_error * std::abs(d_position - d_origin);
    const double delay = std::clamp(d_delay.value(), -bound, bound);
    const double nearest = std::round(delay);
    const double drift = std::abs(delay - nearest) < d_negligible_delay ? nearest : delay;
    const long long steps = std::llround(interpolator_steps * (d_fixed.delay + drift));
    const int fraction = wrap(steps, interpolator_steps);
    const std::int64_t from = d_fixed.start + position + (steps - fraction) / interpolator_steps;
    d_applied_delay = static_cast<double>(steps) / interpolator_steps - d_fixed.delay;

    d_window.resize(len);
    if (fraction == 0) {
        derotate(fetch(from, len), d_fixed.dc, position, d_window);
        return d_window.data();
    }
    // DC comes off first, since the interpolator's gain at DC is not exactly 1.
    const int span = len + interpolator_len - 1;
    const cf32* x = fetch(from + 1 - interpolator_len / 2, span);
    d_padded.resize(span);
    for (int n = 0; n < span; n++)
        d_padded[n] = x[n] - d_fixed.dc;
    interpolate(interpolator_for(fraction), d_padded.data(), d_window.data(), len);
    derotate(d_window.data(), 0, position, d_window);
    return d_window.data();
}

double frame_reader::mean_power(int len)
{
    constexpr int piece = 1024;
    double total = 0;
    for (int start = 0; start < len; start += piece) {
        const int count = std::min(piece, len - start);
        total += energy(fetch(d_fixed.start + start, count), count, d_fixed.dc);
    }
    return total * d_fixed.gain * d_fixed.gain / len;
}

const cf32* frame_reader::dc_shape(int position, int len)
{
    d_dc_shape.resize(len);
    std::memset(static_cast<void*>(d_dc_shape.data()), 0, len * sizeof(cf32));
    derotate(d_dc_shape.data(), -1, position, d_dc_shape);
    return d_dc_shape.data();
}

void frame_reader::track(const symbol_fit& fit, double noise_var, double doubt)
{
    const double variance = doubt * std::max<double>(noise_var, fit.residual) / 2;
    const cf64 ratio = cf64(fit.gain_error) + 1.0;
    d_phase.correct(std::arg(ratio), variance / fit.energy);
    d_level.correct(std::clamp(std::abs(ratio) - 1, -0.5, 0.5), variance / fit.energy);
    d_delay.correct(d_applied_delay + fit.delay_error - d_delay.value(), variance / fit.sharpness);
    // Interpolation is skipped while the error that it would remove is 20 dB under the noise.
    d_negligible_delay = std::sqrt(0.01 * noise_var / (fit.energy / d_subcarriers * d_slope_var));
}

double frame_reader::cfo() const { return d_fixed.cfo + d_phase.rate() / (2 * pi * d_period); }

double frame_reader::mean_cfo() const
{
    return d_fixed.cfo + d_phase.value() / (2 * pi * std::max(d_position - d_origin, 1.0));
}

} // namespace gr::sefdm::dsp
