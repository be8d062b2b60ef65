// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/observation/drift_filter.h"
#include "dsp/waveform/constellation.h"

namespace gr::sefdm::dsp
{

//! Suits an SDR's oscillator and a hundred hertz of Doppler, in radians.
constexpr random_walk usual_phase_walk{1e-4, 4e-6};

//! Decisions are sometimes wrong, so their measurements count as this much noisier.
constexpr double decision_doubt = 2;

/*!
 * The share of a symbol's energy that its model may get wrong before the detector notices: 30 dB
 * under the distance to a decision boundary, which costs 0.02 dB at an error rate of 1e-3.
 * Compression brings points closer together, by about the fourth power of alpha.
 */
inline double model_tolerance(const waveform& w)
{
    const double step = level_step(w.modulation), alpha = w.effective_alpha();
    return 2e-3 * step * step * std::pow(alpha, 4);
}

/*!
 * The variance of a symbol's gain below which it is not worth measuring from the symbol's own
 * decisions. Three standard deviations then move a unit point a quarter of the way to a boundary.
 */
inline double gain_tolerance(const waveform& w)
{
    return std::pow(level_step(w.modulation) / 12, 2);
}

} // namespace gr::sefdm::dsp
