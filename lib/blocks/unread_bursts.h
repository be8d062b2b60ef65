// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "blocks/payload_message.h"

#include <gnuradio/buffer.h>
#include <gnuradio/buffer_reader.h>

#include <algorithm>
#include <deque>

namespace gr::sefdm
{

/*!
 * The payloads whose frames the next block has not yet taken from the output buffer.
 *
 * GNU Radio empties its buffers at start() and at unlock(), so these must then be sent again.
 */
class unread_bursts
{
public:
    //! The frame has been taken once `end` samples of the stream have.
    void add(const payload_message& payload, std::uint64_t end)
    {
        d_unread.push_back({payload, end});
    }

    void forget_read(gr::buffer& output)
    {
        const gr::thread::scoped_lock guard(*output.mutex());
        std::uint64_t read = output.nreaders() > 0 ? std::numeric_limits<std::uint64_t>::max() : 0;
        for (std::size_t k = 0; k < output.nreaders(); k++)
            read = std::min(read, output.reader(k)->nitems_read());
        while (!d_unread.empty() && d_unread.front().end <= read)
            d_unread.pop_front();
    }

    //! The buffer has been emptied, so all that was unread is owed.
    void restart()
    {
        for (; !d_unread.empty(); d_unread.pop_back())
            d_owed.push_front(d_unread.back().payload);
    }

    std::optional<payload_message> pop_owed()
    {
        if (d_owed.empty())
            return std::nullopt;
        payload_message payload = std::move(d_owed.front());
        d_owed.pop_front();
        return payload;
    }

private:
    struct burst {
        payload_message payload;
        std::uint64_t end;
    };

    std::deque<burst> d_unread;
    std::deque<payload_message> d_owed;
};

} // namespace gr::sefdm
