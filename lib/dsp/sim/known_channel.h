// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/observation/frame_body.h"
#include "dsp/sim/frame_source.h"

namespace gr::sefdm::dsp
{

//! Makes the tracks that a simulator may give the observer in place of its own.
class known_channel
{
public:
    known_channel(const link_config& config, const cvec& pilot);

    //! The true taps and noise variance of the frame that `source` holds.
    const channel_track& perfect(frame_source& source);
    //! The papers' estimate: each pilot alone, and the sounding if there is one, gives the taps for
    //! the data symbols after it.
    const channel_track& one_pilot(frame_source& source);

private:
    void add_stretch(const channel_taps& taps, float noise_var, int places);
    channel_estimate estimate(frame_source& source, int place, tap_estimator& estimator);

    link_config d_config;
    channel_track d_track;
    std::optional<tap_estimator> d_estimator;
    cvec d_known; //!< the pilot as the estimator takes it to have been sent, with margins
};

} // namespace gr::sefdm::dsp
