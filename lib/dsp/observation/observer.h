// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/observation/channel_tracker.h"
#include "dsp/observation/gain_follower.h"

namespace gr::sefdm::dsp
{

/*!
 * Turns a frame's body into an observed_frame. It is the last stage that touches samples. A
 * decoder either takes all symbols at once, or takes them in order and hands back its decisions,
 * which cancel each symbol's echo in the next and follow a phase that wanders between pilots.
 */
class observer
{
public:
    observer(const waveform& w, receiver_kind kind, cvec pilot);

    /*!
     * Starts on a frame whose channel is tracked from its training and pilots. The samples and
     * `frame` must live until the next start. `announced` has the frame's modulation. With
     * `coarse`, taps that this modulation would hardly notice are left out.
     */
    void start(frame_samples samples, const acquired_frame& frame, const waveform& announced,
               body_layout layout, bool coarse);
    //! Starts on a frame whose channel a simulator gives. `lead_in` is as in frame_body, or null.
    void start(frame_samples samples, const channel_track& track, body_layout layout,
               const cf32* lead_in);

    const observed_frame& frame() const { return d_frame; }
    //! A symbol's G. It holds until another symbol is asked for or observed.
    gram_model& model(int symbol);
    //! Changes whenever that G does.
    std::uint64_t revision() const { return d_body.matcher.revision(); }

    //! Observes every symbol. Unless null, `points` cancel the echoes.
    void observe_all(const soft_points* points);
    //! Whether the last observation had echoes to cancel.
    bool echoes() const { return d_echoes; }
    //! Whether retrack() can change anything.
    bool tracks() const { return d_tracks; }
    //! Tracks the channel again, with these points of the symbols as they were last observed.
    void retrack(const soft_points& points, bool refit_taps);

    /*!
     * Observes the symbols from `first` that share a G and need no decisions but those on earlier
     * symbols, which `decided` holds. Returns how many there were.
     */
    int observe_run(int first, const cf32* decided);
    //! Takes the decisions on a run's last symbol. True if it was then observed anew, and should
    //! be detected again.
    bool follow(int symbol, const cf32* decided);

    //! Each of these points with the noise that was on it, free of interference.
    void clean(const cf32* points, cf32* out);
    //! The subcarriers' gains at a place, with its drift, for a window at its nominal start.
    cvec gains(int place);

    //! Over the whole body, in cycles a sample.
    double mean_cfo() const;
    //! The mean power of the frame's first `len` samples and of its leak, in corrected samples.
    double mean_power(int len) { return d_body.reader.mean_power(len); }
    double leak_power() const;

private:
    void restart(frame_samples samples, body_layout layout);
    void select(int place);
    void observe(int symbol, const cf32* points, float previous_variance);
    void rate(int symbol, float previous_variance);
    bool needs_following(int place);
    bool is_absent(int place) const;

    frame_body d_body;
    channel_tracker d_tracker;
    observed_frame d_frame;
    bool d_tracks = false, d_echoes = false;
    //! The SNR of a point above which a failure is not put down to noise; infinite at a first try.
    double d_ample_snr = HUGE_VAL;
    int d_trained_on = -1; //!< the pilot whose gains the one-tap receiver holds

    gain_follower d_follower;
    int d_followed = -1; //!< the last symbol that it was given
};

} // namespace gr::sefdm::dsp
