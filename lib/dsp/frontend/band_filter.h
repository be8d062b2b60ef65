// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/frontend/click_remover.h"
#include "dsp/frontend/stop_band.h"

#include <random>

namespace gr::sefdm::dsp
{

/*!
 * Takes a stop band out of a stream, in blocks that overlap by half, and fills it with seeded noise
 * at the level of the rest. The later stages measure the noise on single samples and take it to be
 * white, so an empty stop band would make them too sure of themselves.
 *
 * What is to go is subtracted from the samples, so the filter can start and stop without a seam.
 */
class band_filter
{
public:
    band_filter(const band_plan& plan, const spectrum& look);

    //! Forgets the block before.
    void restart();
    //! Removes clicks from a look that has just been analysed. Returns how many.
    int declick(spectrum& look, const stop_band& stops);
    //! Filters that look's block, which completes its first half. That is written to `first_half`,
    //! unless it is null.
    void filter(spectrum& look, const stop_band& stops, cf32* first_half);

    //! The noise's variance.
    double noise() const { return d_noise; }

private:
    void shape(const spectrum& look, const stop_band& stops);
    float quiet_density(const spectrum& look, const stop_band& stops);

    click_remover d_clicks;
    std::vector<float> d_cut, d_fill; //!< each bin's share that goes, and its gain for the noise
    std::uint64_t d_revision = 0;
    cvec d_seeded_noise;
    std::minstd_rand d_random; // NOLINT(cert-msc32-c,cert-msc51-cpp): results must repeat
    cvec d_removed, d_overlap;
    std::vector<float> d_quiet;
    double d_noise = 0;
};

} // namespace gr::sefdm::dsp
