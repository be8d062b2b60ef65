// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/frontend/tone_memory.h"

namespace gr::sefdm::dsp
{

//! Subtracts tones from a stream, a hop at a time, inside the wanted band or outside it.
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

    //! Whether hear() is needed at each hop, to learn if a new tone outlasts a frame's header.
    bool awaits_frame() const;
    void hear(const heard_frames& heard);
    //! As tone_memory's, but it also leaves a tone that is followed already, or one too many.
    tone_memory::verdict judge(const spectral_line& line);
    bool take_doubt() { return d_memory.take_doubt(); }
    //! Starts on a tone, and subtracts it from the samples from `from` to `to`, the end of a hop.
    void adopt(const tone_fit& fit, bool lasting, stream_buffer& samples, std::int64_t from,
               std::int64_t to);

private:
    struct tone {
        tone_tracker tracker;
        cvec oscillator; //!< over this hop, with zero phase at its middle
        bool lasting;    //!< it has outlasted a frame's header
        std::uint64_t frames_at_start;
        double quietest; //!< the least density of all else, in any hop since it started
        double last_density;
        std::optional<double> tuned_to{}; //!< the oscillator's frequency
        double absence = 0;               //!< the log-likelihood that it has stopped
        long hops = 0;
    };
    struct reading {
        cf64 surprise;  //!< the amplitude that is left in the hop
        double density; //!< of all else, near the tone
    };

    bool in_band(const tone& t) const;
    bool on_trial(const tone& t, double density) const;
    void subtract_prediction(tone& t, cf32* hop, int n);
    reading read(const tone& t, const cf32* hop, bool crowded);
    ending follow(tone& t, cf32* hop, bool crowded);
    bool has_stopped(tone& t, const reading& now, cf32* hop);

    band_plan d_plan;
    tone_memory d_memory;
    spectrum d_hop_spectrum;
    cvec d_ones;
    cvec d_raw; //!< the hop as it came
    std::vector<tone> d_tones;
};

} // namespace gr::sefdm::dsp
