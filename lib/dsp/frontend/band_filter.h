// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/frontend/spectrum.h"

namespace gr::sefdm::dsp
{

/*!
 * Finds neighbours, which are any signals outside the core, and turns them down to the level of the
 * noise. The later stages take their noise to be white, so an empty band would mislead them.
 *
 * Going outwards from the wanted signal, its own sidelobes and a radio's noise only fall or stay
 * level. A neighbour is where the spectrum rises again.
 *
 * Blocks overlap by half. What is to go is subtracted from the samples, so the filter can start and
 * stop without a seam.
 */
class band_filter
{
public:
    struct neighbours {
        double power = 0;     //!< 0 if there are none
        double frequency = 0; //!< the middle of the stronger side
    };

    band_filter(const band_plan& plan, const spectrum& look);

    //! Forgets the block before.
    void restart();
    //! Finds the neighbours in one block.
    neighbours examine(spectrum& look);
    //! Filters the block that was just examined, which completes its first half. That is written to
    //! `first_half`, unless it is null.
    void filter(spectrum& look, cf32* first_half);

    //! The noise's variance, in the last block that was filtered.
    double noise() const { return d_noise; }

private:
    neighbours examine_side(const spectrum& look, int direction, float floor);
    float quiet_density(const spectrum& look);

    int d_margin_end; //!< an offset can carry the signal into the cells nearer the centre than this
    float d_own_share; //!< the most that the wanted signal puts beyond that, over its own level
    std::vector<int> d_stopped; //!< the blocks for which each cell stays stopped
    std::vector<float> d_background, d_quiet;
    cvec d_overlap;
    float d_noise = 0;
};

} // namespace gr::sefdm::dsp
