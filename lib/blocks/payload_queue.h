// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "blocks/payload_message.h"

#include <gnuradio/sefdm/packet_tx.h>
#include <gnuradio/thread/thread.h>

#include <condition_variable>
#include <deque>
#include <mutex>
#include <utility>

namespace gr::sefdm
{

//! Payloads that wait for the transmitter, bounded in bytes. Thread safe.
class payload_queue
{
public:
    //! What became of a payload.
    struct receipt {
        enum : std::uint8_t { queued, full, closed } fate = queued;
        std::size_t displaced = 0; //!< older payloads that were dropped to make room
    };

    struct manner {
        bool may_wait;
        bool for_next_run; //!< whether it is taken after close()
    };

    void set_limit(std::size_t max_bytes, full_queue when_full)
    {
        const std::lock_guard lock(d_mutex);
        d_max_bytes = max_bytes;
        d_when_full = when_full;
        d_room.notify_all();
    }

    /*!
     * Messages have no back-pressure of their own, so a sender that `may_wait` is held here while
     * the output moves. It is let go when the output has stood still for a while, because it may
     * itself be what the output waits for.
     */
    receipt push(const payload_message& payload, manner how)
    {
        std::unique_lock lock(d_mutex);
        receipt result;
        auto progress = d_progress;
        auto moved_at = wall_clock::now();
        while (d_bytes >= d_max_bytes && (!d_closed || how.for_next_run)) {
            if (d_when_full == full_queue::drop) {
                take_oldest();
                result.displaced++;
            } else if (boost::this_thread::interruption_requested()) {
                break; // its flowgraph is stopping, so it cannot stay: go over the limit
            } else if (!how.may_wait || d_stalled) {
                return {receipt::full};
            } else {
                d_room.wait_for(lock, stop_latency);
                if (std::exchange(progress, d_progress) != d_progress)
                    moved_at = wall_clock::now();
                d_stalled = wall_clock::now() - moved_at > patience;
            }
        }
        if (d_closed && !how.for_next_run)
            return {receipt::closed};
        d_payloads.push_back(payload);
        d_bytes += pmt::length(payload.bytes) + overhead_bytes;
        return result;
    }

    //! The stream ends, unless a payload has come meanwhile. Returns whether it does.
    bool close_if_empty()
    {
        const std::lock_guard lock(d_mutex);
        return d_closed = d_payloads.empty();
    }

    void set_closed(bool closed)
    {
        const std::lock_guard lock(d_mutex);
        d_closed = closed;
        d_stalled = false;
        d_room.notify_all();
    }

    std::optional<payload_message> pop()
    {
        const std::lock_guard lock(d_mutex);
        if (d_payloads.empty())
            return std::nullopt;
        d_progress++;
        d_room.notify_all();
        return take_oldest();
    }

    //! Says that the output has moved.
    void note_progress()
    {
        const std::lock_guard lock(d_mutex);
        d_progress++;
        d_stalled = false;
    }

    std::size_t size()
    {
        const std::lock_guard lock(d_mutex);
        return d_payloads.size();
    }

private:
    using wall_clock = std::chrono::steady_clock;
    static constexpr std::chrono::seconds patience{5};
    static constexpr std::chrono::milliseconds stop_latency{20};
    //! About what a payload's PMTs take, so that many small ones are bounded too.
    static constexpr std::size_t overhead_bytes = 256;

    payload_message take_oldest()
    {
        payload_message payload = std::move(d_payloads.front());
        d_payloads.pop_front();
        d_bytes -= pmt::length(payload.bytes) + overhead_bytes;
        return payload;
    }

    std::mutex d_mutex;
    std::condition_variable d_room;
    std::deque<payload_message> d_payloads;
    std::size_t d_bytes = 0, d_max_bytes = 1;
    full_queue d_when_full = full_queue::wait;
    std::uint64_t d_progress = 0;
    bool d_stalled = false, d_closed = false;
};

} // namespace gr::sefdm
