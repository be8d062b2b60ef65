// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/common/fft.h"
#include "dsp/frontend/band_plan.h"

namespace gr::sefdm::dsp
{

/*!
 * The spectrum of one block under a Hann window. Powers are densities: white noise reads as its
 * variance. Runs of bins are gathered into cells. Bins and cells are numbered from 0 Hz, negative
 * below it, and wrap around.
 */
class spectrum
{
public:
    //! A Hann window passes as much noise as this many bins.
    static constexpr double noise_bins = 1.5;
    static constexpr int cell_bins = 4;

    //! `size` is a power of two.
    spectrum(const band_plan& plan, int size);

    void analyse(const cf32* samples);

    int size() const { return d_transform.size(); }
    int cells() const { return size() / cell_bins; }
    //! The core is the cells from -core_cells() to core_cells() - 1.
    int core_cells() const { return d_core_cells; }
    double frequency_of(int cell) const { return (cell + 0.5) / cells(); }

    float power(int bin) const { return d_power[bin & (size() - 1)]; }
    float mean(int cell) const { return d_means[cell & (cells() - 1)]; }
    float peak(int cell) const { return d_peaks[cell & (cells() - 1)]; }

    //! The density of the wanted signal with its noise. A few tones in the core do not raise it.
    float level() const { return d_level; }
    //! The density of the noise, if a quarter of the cells hold nothing else.
    float floor();
    //! The median of the peaks of the core's cells.
    float usual_peak();

    //! The windowed samples, and their DFT.
    fft& transform() { return d_transform; }

private:
    float ranked(const std::vector<float>& values, int half_width, int rank);

    fft d_transform;
    int d_core_cells, d_signal_cells;
    cvec d_window;
    std::vector<float> d_power, d_means, d_peaks, d_sorted;
    float d_level = 0;
};

} // namespace gr::sefdm::dsp
