// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/frontend/heard_frames.h"
#include "dsp/frontend/tone_search.h"

#include <deque>
#include <utility>

namespace gr::sefdm::dsp
{

/*!
 * Subtracts tones from a stream, a hop at a time, inside the wanted band or outside it.
 *
 * Two kinds of tone are left to the observer, which fits them along with each frame and so removes
 * them better: DC, and the transmitter's carrier leak. A weak tone near the centre may be a leak
 * until a frame has come with another frequency offset.
 */
class tone_canceller
{
public:
    //! What ended in a hop. `in_band` is a lasting tone in the wanted band that has stopped.
    enum class ending : std::uint8_t { none, other, in_band };

    explicit tone_canceller(const band_plan& plan);

    void restart() { d_tones.clear(); }
    bool active() const { return !d_tones.empty(); }
    //! The power of all the tones.
    double power() const;
    //! The strongest tone that is known to be no leak, if any.
    const tone_tracker* strongest_foreign() const;

    //! Cancels the tones in the next hop. `crowded` says that it holds other interference too.
    ending cancel(cf32* hop, bool crowded);
    //! Cancels them in the last n samples of a stream, which are less than a hop.
    void finish(cf32* samples, int n);

    //! What is known of the frames heard changes how tones near the centre are treated.
    void hear(const heard_frames& heard);
    //! Whether a line should be cancelled. A possible leak is remembered instead.
    bool wants(const spectral_line& line);
    //! Whether wants() has met a new possible leak since the last call. It is worth another look.
    bool take_doubt() { return std::exchange(d_in_doubt, false); }
    //! Starts on a tone, and subtracts it from the samples from `from` to `to`, the end of a hop.
    void adopt(const tone_fit& fit, stream_buffer& samples, std::int64_t from, std::int64_t to);

private:
    struct tone {
        tone_tracker tracker;
        cvec oscillator; //!< over this hop, with zero phase at its middle
        bool foreign;    //!< known to be no leak
        std::uint64_t frames_at_start;
        std::optional<double> tuned_to{}; //!< the oscillator's frequency
        double absence = 0;               //!< the log-likelihood that it has stopped
        double quietest = 0; //!< the least density of all else, in any hop since it started
        double last_density = 0;
        long hops = 0;
    };
    struct reading {
        cf64 surprise;  //!< the amplitude that is left in the hop
        double density; //!< of all else, near the tone
    };
    struct suspect {
        double frequency, doubt;
        std::uint64_t frames_then;
    };

    void subtract_prediction(tone& t, cf32* hop, int n);
    reading read(const tone& t, const cf32* hop, bool crowded);
    ending follow(tone& t, cf32* hop, bool crowded);
    bool has_stopped(tone& t, const reading& now, cf32* hop);
    bool is_leak(const spectral_line& line) const;
    void remember(double frequency, double doubt);
    std::deque<suspect>::const_iterator find_suspect(double frequency, double doubt) const;

    band_plan d_plan;
    spectrum d_hop_spectrum;
    cvec d_ones;
    std::vector<tone> d_tones;
    heard_frames d_heard;
    std::deque<suspect> d_suspects;
    bool d_in_doubt = false, d_cleared = false;
};

} // namespace gr::sefdm::dsp
