// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/sefdm/dsp/receiver.h>

#include <deque>

namespace gr::sefdm
{

//! A receiver with one set of settings.
struct listener {
    //! Throws std::invalid_argument for settings that no receiver takes.
    listener(const dsp::waveform& waveform, const dsp::receiver_options& settings);

    dsp::waveform w;
    dsp::receiver_options options;
    double stream_rate;
    dsp::receiver receiver;
    std::int64_t first = 0; //!< the sample at which it joined the stream
    //! Frames that start after this sample are left to later listeners.
    std::int64_t until = std::numeric_limits<std::int64_t>::max();
};

//! A packet whose index counts from the start of the whole stream.
struct heard_packet : dsp::packet {
    double stream_rate = 0;
};

/*!
 * A receiver whose settings can change without losing the frames that are on their way.
 *
 * When both ends of a link change, the buffers between them still hold frames of earlier settings,
 * and after a slider has been dragged, of several. So each earlier listener goes on until a frame
 * arrives that only a later one could decode. Meanwhile several may see one frame. It is given out
 * and counted once, with the best result that any of them had.
 */
class listeners
{
public:
    //! Bounds the work and the memory. It is half a second of a drag, at a step for each refresh.
    static constexpr std::size_t most = 32;

    explicit listeners(listener only) { d_all.push_back(std::move(only)); }

    //! From the next sample.
    void add(listener next);
    //! After a flush, if nothing can be on its way any more.
    void keep_newest();

    // As for dsp::receiver. `collect` waits for other threads.
    std::vector<heard_packet> receive(const dsp::cf32* samples, std::size_t n);
    std::vector<heard_packet> collect();
    std::vector<heard_packet> flush();

    const listener& newest() const { return d_all.back(); }
    std::int64_t samples() const { return d_samples; }
    //! A detection is counted when it has ended.
    dsp::receiver_counters counters() const;

private:
    using counter = std::uint64_t dsp::receiver_counters::*;

    //! How one listener's detection ended.
    struct outcome {
        std::size_t source; //!< its place in d_all
        std::int64_t index;
        std::int64_t slack; //!< how far another listener's index for the same frame may be
        counter counted_as;
        std::unique_ptr<heard_packet> packet; //!< if there is one
    };

    template <typename Step>
    std::vector<heard_packet> hear(Step step);
    void add_outcomes(std::size_t source, std::vector<dsp::packet> packets,
                      std::vector<outcome>& outcomes);
    bool all_have_tried(const outcome& failure) const;
    bool deliver(outcome good, std::vector<heard_packet>& out);
    void doubt(outcome failure, std::vector<heard_packet>& out);
    void settle_doubts(std::int64_t before, std::vector<heard_packet>& out);
    void count(outcome result, std::vector<heard_packet>& out);

    std::deque<listener> d_all; //!< the oldest first
    std::int64_t d_samples = 0;
    std::int64_t d_shared_to = -1; //!< before this, several listeners heard the stream
    //! A good frame before the first is a duplicate, and so is a shared failure before the second.
    std::int64_t d_delivered_to = std::numeric_limits<std::int64_t>::min(),
                 d_counted_to = d_delivered_to;
    std::vector<outcome> d_doubts;    //!< failures, while another listener may do better
    dsp::receiver_counters d_frames;  //!< the detections' outcomes
    dsp::receiver_counters d_earlier; //!< of listeners while each was the newest
};

} // namespace gr::sefdm
