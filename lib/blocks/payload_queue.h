// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/thread/thread.h>
#include <pmt/pmt.h>

#include <deque>

namespace gr::sefdm
{

//! PDUs that wait for the transmitter, bounded in bytes. Thread safe.
class payload_queue
{
public:
    explicit payload_queue(std::size_t max_bytes) : d_max_bytes(max_bytes) {}

    /*!
     * Returns false if the queue is full and the PDU was dropped.
     *
     * Messages have no back-pressure of their own, so a sender that `may_wait` is held here while
     * the output moves. It is let go when the output has stood still for a while, because it may
     * itself be what the output waits for.
     */
    bool push(const pmt::pmt_t& pdu, bool may_wait)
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
        d_pdus.push_back(pdu);
        d_bytes += cost(pdu);
        return true;
    }

    //! The oldest PDU, or a null pointer.
    pmt::pmt_t pop()
    {
        const gr::thread::scoped_lock lock(d_mutex);
        if (d_pdus.empty())
            return {};
        pmt::pmt_t pdu = std::move(d_pdus.front());
        d_pdus.pop_front();
        d_bytes -= cost(pdu);
        d_progress++;
        d_room.notify_all();
        return pdu;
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
        return d_pdus.size();
    }

private:
    static constexpr int patience_s = 5;
    static std::size_t cost(const pmt::pmt_t& pdu) { return pmt::length(pmt::cdr(pdu)) + 256; }

    // Waiting on a Boost condition lets the scheduler interrupt a sender when the flowgraph stops.
    gr::thread::mutex d_mutex;
    gr::thread::condition_variable d_room;
    std::deque<pmt::pmt_t> d_pdus;
    std::size_t d_bytes = 0, d_max_bytes;
    std::uint64_t d_progress = 0;
    bool d_stalled = false;
};

} // namespace gr::sefdm
