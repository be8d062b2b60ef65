// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/common/numeric.h"

#include <array>

namespace gr::sefdm::dsp
{

//! A tone as measured over a run of samples.
struct tone_fit {
    cf64 amplitude;   //!< at `centre`
    double frequency; //!< cycles a sample
    double variance;  //!< of the amplitude
    double centre;    //!< a position in the stream
    int length;       //!< of the run

    cf64 at(double position) const { return amplitude * phasor(frequency * (position - centre)); }
};

/*!
 * Follows one tone's amplitude and frequency from one measurement a hop.
 *
 * Subtracting a tone also takes away whatever of the wanted signal has entered its estimate, so
 * the memory should be as long as the tone's steadiness allows. Kalman filters that assume
 * different amounts of phase noise run side by side, and the one that has lately predicted best is
 * used. With one filter, a tenth of the uncoded frames under a tone are lost.
 */
class tone_tracker
{
public:
    //! Starts on the hop of `hop` samples whose middle is at `position`.
    tone_tracker(const tone_fit& fit, double position, int hop);

    //! Moves on to the next hop.
    void predict();
    //! Takes the tone's amplitude as measured at the middle of this hop.
    void update(cf64 measured, double variance);

    cf64 amplitude() const { return d_filters[d_best].amplitude; }
    double frequency() const { return d_filters[d_best].frequency; }
    //! Of the amplitude.
    double variance() const { return d_filters[d_best].p00; }

private:
    struct filter {
        cf64 amplitude;
        double frequency;
        double p00, p01, p11; //!< the covariance of the amplitude and of its change in a hop
        double cost;          //!< the recent measurements' negative log-likelihood
    };

    int d_hop;
    std::array<filter, 4> d_filters;
    std::size_t d_best = 0;
};

} // namespace gr::sefdm::dsp
