// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/link/frame_queue.h"

namespace gr::sefdm::dsp
{

/*!
 * All of the receiver behind its front end: it finds frames in a clean stream at the waveform's
 * rate, and has each decoded once its samples have come. Indices count the samples pushed.
 */
class frame_scheduler
{
public:
    frame_scheduler(const waveform& w, const receiver_options& options);
    ~frame_scheduler();

    //! The time between these two is what a live receiver is charged with.
    void begin_call();
    void end_call();

    //! Samples must be finite.
    void push(const cf32* samples, std::size_t n);
    void flush();
    //! The next packet or loss, as frame_queue::take gives it.
    std::optional<frame_queue::entry> take(bool wait);

    const std::optional<channel_report>& channel() const;
    //! The frequency offset of the last frame whose header decoded, in cycles a sample.
    std::optional<double> sender_cfo() const;
    //! It counts detections and reports, and leaves the rest to its caller.
    receiver_counters& counters();

private:
    struct impl;
    std::unique_ptr<impl> d_impl;
};

} // namespace gr::sefdm::dsp
