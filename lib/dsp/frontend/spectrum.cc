// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/frontend/spectrum.h"

namespace gr::sefdm::dsp
{

namespace
{
//! The mean square of a Hann window.
constexpr float window_power = 0.375F;
//! The lower quartile of the mean of four bins of windowed noise, over its expectation.
constexpr float noise_quartile = 0.53F;

//! Each bin's density, and the mean and the peak of each four.
SEFDM_VECTORISED void measure_bins(const cf32* bins, int n, float* power, float* means,
                                   float* peaks)
{
    const auto* parts = reinterpret_cast<const float*>(bins);
    const float scale = 1 / (window_power * static_cast<float>(n));
#pragma omp simd
    for (long k = 0; k < n; k++)
        power[k] = scale * (parts[2 * k] * parts[2 * k] + parts[2 * k + 1] * parts[2 * k + 1]);
#pragma omp simd
    for (long cell = 0; cell < n / 4; cell++) {
        const float a = power[4 * cell], b = power[4 * cell + 1];
        const float c = power[4 * cell + 2], d = power[4 * cell + 3];
        const float first = a > b ? a : b, second = c > d ? c : d;
        means[cell] = (a + b + c + d) / 4;
        peaks[cell] = first > second ? first : second;
    }
}
} // namespace

spectrum::spectrum(const band_plan& plan, int size)
    : d_transform(size),
      d_core_cells(std::clamp(static_cast<int>(std::lround(plan.core * cells())), 1, cells() / 2)),
      d_signal_cells(std::min(static_cast<int>(plan.width * cells()), 2 * d_core_cells)),
      d_window(size), d_power(size), d_means(cells()), d_peaks(cells())
{
    for (int n = 0; n < size; n++)
        d_window[n] = static_cast<float>(1 - std::cos(2 * pi * n / size)) / 2;
}

void spectrum::analyse(const cf32* samples)
{
    multiply(d_window.data(), samples, d_transform.time(), size());
    d_transform.forward();
    measure_bins(d_transform.freq(), size(), d_power.data(), d_means.data(), d_peaks.data());
    // An offset leaves at least half of the signal's cells in the core, and tones take a few more.
    d_level = ranked(d_means, d_core_cells, 2 * d_core_cells - 1 - d_signal_cells / 3);
}

float spectrum::floor()
{
    return std::min(ranked(d_means, cells() / 2, cells() / 4) / noise_quartile, d_level);
}

float spectrum::usual_peak() { return ranked(d_peaks, d_core_cells, d_core_cells); }

//! The value that `rank` others lie below, among the cells within `half_width` of 0 Hz.
float spectrum::ranked(const std::vector<float>& values, int half_width, int rank)
{
    d_sorted.assign(values.begin(), values.begin() + half_width);
    d_sorted.insert(d_sorted.end(), values.begin() + cells() - half_width,
                    values.begin() + cells());
    std::nth_element(d_sorted.begin(), d_sorted.begin() + rank, d_sorted.end());
    return d_sorted[rank];
}

} // namespace gr::sefdm::dsp
