// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/common/stream_buffer.h"
#include "dsp/link/frame_queue.h"
#include "dsp/link/pace.h"
#include "dsp/sync/synchronizer.h"

#include <limits>

namespace gr::sefdm::dsp
{

/*!
 * All of the receiver behind its front end: it finds frames in a clean stream at the waveform's
 * rate, and has each decoded once its samples have come. Indices count the samples pushed.
 *
 * The synchroniser runs all the time, so a frame that starts inside another is still found. Every
 * step is due at a position in the stream, and steps are taken in that order; this is what makes
 * the output independent of the chunking. No step depends on whether a body decoded, which makes
 * it independent of the threads too.
 */
class frame_scheduler
{
public:
    frame_scheduler(const waveform& w, const receiver_options& options);

    //! The time between these two is what a live receiver is charged with.
    void begin_call();
    void end_call();

    //! Samples must be finite.
    void push(const cf32* samples, std::size_t n);
    void flush();
    //! The next packet or loss, as frame_queue::take gives it.
    std::optional<frame_queue::entry> take(bool wait);

    const std::optional<channel_report>& channel() const { return d_report; }
    //! The frequency offset of the last frame whose header decoded, in cycles a sample.
    std::optional<double> sender_cfo() const { return d_sender_cfo; }
    //! It counts detections and reports, and leaves the rest to its caller.
    receiver_counters& counters() { return d_counters; }

private:
    static constexpr std::int64_t never = std::numeric_limits<std::int64_t>::max();

    //! The frame whose header decoded last, until its last echoes have come.
    struct current_frame {
        std::int64_t start, end;
        double snr;
        loss if_cut;
        std::optional<frame_job> job; //!< until it is submitted
    };

    std::int64_t frame_start(const detection& preamble) const;
    std::int64_t header_due() const;
    std::int64_t overhang(const current_frame& frame) const;
    std::int64_t body_due() const;
    void run_until(std::int64_t position);
    frame_samples view(std::int64_t start, std::int64_t from, std::int64_t to) const;
    void read_header();
    bool decodable(const frame_header& header) const;
    void accept(acquired_frame frame, const loss& if_cut);
    void abandon_current();
    void step_body();
    void release_samples();

    const frame_layout d_layout;
    acquisition d_front;
    synchronizer d_sync;
    frame_queue d_queue;
    const int d_history; //!< samples before a frame that may be read

    std::optional<pace> d_clock; //!< a live receiver's
    stream_buffer d_samples;
    std::vector<cvec> d_spares; //!< finished jobs' buffers: never more than were in use at once
    std::vector<detection> d_found;
    std::optional<current_frame> d_current;
    std::int64_t d_last_start = -never; //!< of the last frame whose header decoded
    std::int64_t d_covered_to = -never; //!< the earliest that it can have ended
    std::optional<channel_report> d_report;
    std::optional<double> d_sender_cfo;
    receiver_counters d_counters;
};

} // namespace gr::sefdm::dsp
