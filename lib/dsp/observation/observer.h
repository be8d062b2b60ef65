// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/common/effort.h"
#include "dsp/observation/channel_tracker.h"
#include "dsp/observation/gain_follower.h"
#include "dsp/observation/symbol_source.h"

namespace gr::sefdm::dsp
{

/*!
 * The source of a received frame's symbols, and the last stage that touches samples. A decoder's
 * soft points go to the channel_tracker as weak pilots, and its decisions to the gain_follower.
 */
class observer final : public symbol_source
{
public:
    observer(const waveform& w, receiver_kind kind, cvec pilot);

    /*!
     * Starts on a frame whose channel is tracked from its training and pilots. The samples and
     * `frame` must live until the next start. `announced` has the frame's modulation. A quick look
     * leaves out taps that this modulation would hardly notice.
     */
    void start(frame_samples samples, const acquired_frame& frame, const waveform& announced,
               body_layout layout, effort level);
    //! Starts on a frame whose channel a simulator gives. `lead_in` is as in frame_body, or null.
    void start(frame_samples samples, const channel_track& track, body_layout layout,
               const cf32* lead_in);

    const observed_frame& frame() const override { return d_frame; }
    symbol_gram model(int symbol) override;
    void observe(const soft_points* points) override;
    bool revise(const std::function<const soft_points&()>& points, progress state) override;
    void observe_in_order(const cf32* decided,
                          const std::function<bool(int first, int count)>& detect) override;

    //! The samples and their track, for body_meters.h.
    frame_body& body() { return d_body; }

private:
    void restart(frame_samples samples, body_layout layout);
    void observe_symbol(int symbol, const cf32* points, float previous_variance);
    int observe_run(int first, const cf32* decided);
    bool needs_following(int place);
    bool is_absent(int place) const;

    frame_body d_body;
    channel_tracker d_tracker;
    gain_follower d_follower;
    observed_frame d_frame;
    bool d_tracks = false;
    int d_slow_rounds = 0;
    float d_least_noise = 0; //!< as a share of a symbol's energy
    bool d_refitted = false; //!< whether the taps have been fitted to this frame's soft points
    //! The SNR of a point above which a failure is not put down to noise; infinite at a first try.
    double d_ample_snr = HUGE_VAL;
};

} // namespace gr::sefdm::dsp
