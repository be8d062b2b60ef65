// SPDX-License-Identifier: GPL-3.0-or-later
#include "socket_buffer.h"

#include "spool.h"

#include <algorithm>
#include <limits>

namespace gr::sefdm::usrp
{

void socket_buffer::fill_to(std::int64_t total)
{
    const std::int64_t arrived = std::max<std::int64_t>(0, total - d_sent);
    const std::int64_t room = d_capacity - d_held;
    const bool dropping = !d_gaps.empty() && d_gaps.back().end == d_sent;
    // A full buffer takes nothing more until it has room for a whole packet.
    const bool full = dropping && room < static_cast<std::int64_t>(packet_samples);
    const std::int64_t kept = full ? 0 : std::min(arrived, room);
    if (dropping && kept == 0)
        d_gaps.back().end += arrived;
    else if (kept < arrived)
        d_gaps.push_back({d_sent + kept, d_sent + arrived});
    d_held += kept;
    d_sent += arrived;
}

std::int64_t socket_buffer::until_gap() const
{
    return d_gaps.empty() ? std::numeric_limits<std::int64_t>::max()
                          : d_gaps.front().start - d_position;
}

void socket_buffer::read(std::int64_t n)
{
    d_position += n;
    d_held -= n;
}

std::int64_t socket_buffer::take_gap()
{
    const gap next = d_gaps.front();
    d_gaps.pop_front();
    d_position = next.end;
    return next.end - next.start;
}

} // namespace gr::sefdm::usrp
