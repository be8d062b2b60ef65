// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/channel/tap_basis.h"
#include "dsp/observation/drift_filter.h"
#include "dsp/observation/frame_body.h"

namespace gr::sefdm::dsp
{

/*!
 * Interpolates a fading channel between its pilots. Each pilot gives the channel's coefficients in
 * one basis, and each coefficient is smoothed over time as fast as its measurements demand. What
 * is common to all coefficients becomes a place's gain; what is not starts a new stretch.
 *
 * The basis starts from the training's taps, which know what no single pilot shows, such as the
 * band's edges. So the pilots only have to tell how the channel has changed.
 */
class moving_channel
{
public:
    explicit moving_channel(int reach);

    /*!
     * Replaces the body's track, whose corrections stay underneath. The taps of a stretch are
     * within `tolerance` of each of its places', as a share of their energy, or well under the
     * noise. Returns false, and changes nothing, if the pilots show no signal.
     */
    bool interpolate(frame_body& body, double tolerance);

private:
    void smooth(int places, int slot_len);
    double mismatch(int place, int reference) const;
    cf64 gain(int place, int reference) const;
    void fill_stretch(frame_body& body, int first, int reference, int end, channel_state state);
    const cf64* at(int place) const
    {
        return &d_values[static_cast<std::size_t>(place) * d_basis.size()];
    }

    tap_equations d_equations;
    tap_basis d_basis;
    std::vector<tap_observation> d_pilots;
    //! For each place: the coefficients, their rates, and the sum of their variances.
    std::vector<cf64> d_values, d_rates;
    std::vector<double> d_variances;
};

} // namespace gr::sefdm::dsp
