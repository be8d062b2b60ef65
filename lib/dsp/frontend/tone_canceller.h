// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/frontend/tone_search.h"

namespace gr::sefdm::dsp
{

/*!
 * Subtracts tones from a stream, a hop at a time, inside the wanted band or outside it. Each is
 * subtracted from the sample at which it starts to the one at which it stops.
 *
 * DC and the sender's carrier leak are left to the observer, which fits them along with each frame,
 * and reports the leak. A leak is known by lying at the last frame's frequency offset. That is all
 * that the later stages tell the front end. Without it, a leak that lasts between bursts would
 * be cancelled, and reported as an interferer.
 *
 * A tone that was found in a quiet band is on trial when the next burst begins. It may be that
 * burst's leak, or may have ended with the quiet, and subtracting a tone that is not there does as
 * much harm as the tone would. One that is let go then, and comes back, has no second trial.
 */
class tone_canceller
{
public:
    explicit tone_canceller(const band_plan& plan);

    void restart() { d_tones.clear(); }
    bool active() const { return !d_tones.empty(); }
    //! The strongest tone that is known to be no leak, if any.
    const tone_tracker* strongest_foreign() const;

    //! Cancels the tones in the next hop. `crowded` says that it holds other interference too.
    //! Returns whether any of them ended.
    bool cancel(cf32* hop, bool crowded);

    //! Whether a line is one to cancel. `sender_cfo` is the last frame's offset, if there was one.
    bool wants(const spectral_line& line, std::optional<double> sender_cfo) const;
    //! Starts on the line's tone, and subtracts it from the samples from `from` to `to`, the end of
    //! a hop.
    void adopt(const spectral_line& line, const tone_fit& fit, stream_buffer& samples,
               std::int64_t from, std::int64_t to);

private:
    struct tone {
        tone_tracker tracker;
        cvec oscillator;                    //!< over this hop, with zero phase at its middle
        int trial_hops;                     //!< of a burst, that it has yet to last through
        double first_density, last_density; //!< of all else
        std::optional<double> tuned_to{};   //!< the oscillator's frequency
        double absence = 0;                 //!< the log-likelihood that it has stopped
        long hops = 0;
    };
    struct reading {
        cf64 surprise;  //!< the amplitude that is left in the hop
        double density; //!< of all else, near the tone
    };

    static bool on_trial(const tone& t, const reading& now);
    void subtract_prediction(tone& t, cf32* hop);
    reading read(const tone& t, const cf32* hop, bool crowded);
    bool follow(tone& t, cf32* hop, bool crowded);
    bool has_stopped(tone& t, const reading& now, cf32* hop);

    band_plan d_plan;
    spectrum d_hop_spectrum;
    cvec d_ones;
    cvec d_raw; //!< the hop as it came
    std::vector<tone> d_tones;
    std::optional<double> d_let_go; //!< the frequency of the last tone to fail its trial
};

} // namespace gr::sefdm::dsp
