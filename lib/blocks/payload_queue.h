// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "blocks/payload_message.h"

#include <gnuradio/thread/thread.h>

#include <deque>

namespace gr::sefdm
{

//! Payloads that wait for the transmitter, bounded in bytes. Thread safe.
class payload_queue
{
public:
    explicit payload_queue(std::size_t max_bytes) : d_max_bytes(max_bytes) {}

    /*!
     * Returns false if the queue is full and the payload was dropped.
     *
     * Messages have no back-pressure of their own, so a sender that `may_wait` is held here while
     * the output moves. It is let go when the output has stood still for a while, because it may
     * itself be what the output waits for.
     */
    bool push(const payload_message& payload, bool may_wait)
    {
        gr::thread::scoped_lock lock(d_mutex);
        while (d_bytes >= d_max_bytes) {
            if (!may_wait || d_stalled)
                return false;
            const auto before = d_progress;
            d_room.timed_wait(lock, boost::posix_time::seconds(patience_s),
                              [&] { return d_bytes < d_max_bytes; });
            d_stalled = d_progress == before;
        }
        append(payload);
        return true;
    }

    //! Never waits: makes room by dropping the oldest payloads, and returns how many.
    std::size_t push_over_oldest(const payload_message& payload)
    {
        const gr::thread::scoped_lock lock(d_mutex);
        std::size_t dropped = 0;
        for (; d_bytes >= d_max_bytes; dropped++)
            take_oldest();
        append(payload);
        return dropped;
    }

    std::optional<payload_message> pop()
    {
        const gr::thread::scoped_lock lock(d_mutex);
        if (d_payloads.empty())
            return std::nullopt;
        d_progress++;
        d_room.notify_all();
        return take_oldest();
    }

    //! Says that the output has moved.
    void note_progress()
    {
        const gr::thread::scoped_lock lock(d_mutex);
        d_progress++;
        d_stalled = false;
    }

    std::size_t size()
    {
        const gr::thread::scoped_lock lock(d_mutex);
        return d_payloads.size();
    }

private:
    static constexpr int patience_s = 5;
    //! About what a payload's PMTs take, so that many small ones are bounded too.
    static constexpr std::size_t overhead_bytes = 256;

    void append(const payload_message& payload)
    {
        d_payloads.push_back(payload);
        d_bytes += pmt::length(payload.bytes) + overhead_bytes;
    }

    payload_message take_oldest()
    {
        payload_message payload = std::move(d_payloads.front());
        d_payloads.pop_front();
        d_bytes -= pmt::length(payload.bytes) + overhead_bytes;
        return payload;
    }

    // Waiting on a Boost condition lets the scheduler interrupt a sender when the flowgraph stops.
    gr::thread::mutex d_mutex;
    gr::thread::condition_variable d_room;
    std::deque<payload_message> d_payloads;
    std::size_t d_bytes = 0, d_max_bytes;
    std::uint64_t d_progress = 0;
    bool d_stalled = false;
};

} // namespace gr::sefdm
