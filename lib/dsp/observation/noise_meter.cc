// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/observation/noise_meter.h"

#include <algorithm>

namespace gr::sefdm::dsp
{

namespace
{

//! Below this SNR a sample, 13 dB, model errors are a small part of the noise.
constexpr double least_snr = 20;
//! Enough periodograms to find the floor to 7 %.
constexpr int most_segments = 6;
//! Bins above this multiple of the floor are left out. White noise keeps `kept_mean` of its mean.
constexpr float cut = 3, kept_mean = 0.843F;
//! Each pass lowers the floor by up to 7 dB.
constexpr int passes = 8;
//! The floor is reported if it is this many standard deviations under the fit's noise.
constexpr double clear_sigmas = 3;
//! Single precision leaves errors 60 dB under the signal.
constexpr double resolution = 1e-6;

SEFDM_VECTORISED float mean_below(const float* values, int n, float limit)
{
    float total = 0, count = 0;
#pragma omp simd reduction(+ : total, count)
    for (int i = 0; i < n; i++) {
        total += values[i] < limit ? values[i] : 0;
        count += values[i] < limit ? 1.0F : 0;
    }
    return total / std::max(count, 1.0F);
}

} // namespace

double noise_meter::measure(frame_samples samples, const acquired_frame& frame, int reach)
{
    const channel_estimate& fit = frame.estimate;
    const int size = d_fft.size(), hop = size * 3 / 4;
    const double snr = frame.snr / frame.training.len;
    if (snr < least_snr || frame.training.len < size)
        return fit.noise_var;

    const sample_window part{frame.training.start,
                             std::min(frame.training.len, size + (most_segments - 1) * hop)};
    d_reader.samples = samples;
    d_reader.corrections = frame.corrections;
    d_reader.corrections.dc += fit.extra;
    d_reader.corrections.leak += fit.leak;
    const cf32* y = d_reader.read(part.start, part.len);
    d_residual.assign(y, y + part.len);
    add_convolved(fit.channel, -1, &frame.known[reach],
                  static_cast<int>(frame.known.size()) - reach, part, d_residual.data());
    d_powers.clear();
    for (int start = 0; start + size <= part.len; start += hop)
        add_periodogram(&d_residual[start], size);

    float floor = fit.noise_var;
    for (int pass = 0; pass < passes; pass++)
        floor =
            mean_below(d_powers.data(), static_cast<int>(d_powers.size()), cut * floor) / kept_mean;
    const double bounded = std::max<double>(floor, resolution * snr * fit.noise_var);
    const double clearly_lower = 1 - clear_sigmas / std::sqrt(d_powers.size());
    return bounded < clearly_lower * fit.noise_var ? bounded : fit.noise_var;
}

void noise_meter::add_periodogram(const cf32* x, int n)
{
    // Hann's taper, scaled so that white noise has its variance in each bin.
    for (int k = static_cast<int>(d_taper.size()); k < n; k++)
        d_taper.emplace_back(std::pow(std::sin(pi * k / n), 2) * std::sqrt(8 / (3.0 * n)));
    multiply(d_taper.data(), x, d_fft.time(), n);
    d_fft.forward();
    d_powers.resize(d_powers.size() + n);
    std::transform(d_fft.freq(), d_fft.freq() + n, d_powers.end() - n, abs2<float>);
}

} // namespace gr::sefdm::dsp
