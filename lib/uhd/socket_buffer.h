// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <cstdint>
#include <deque>

namespace gr::sefdm::usrp
{

//! Which samples a host's socket buffer has kept, and which it dropped because it was full.
class socket_buffer
{
public:
    explicit socket_buffer(std::int64_t capacity) : d_capacity(capacity) {}

    //! The radio has sent `total` samples since it started, and none were read since the last call.
    void fill_to(std::int64_t total);
    //! Samples that can be read before the next gap. The largest count if there is none.
    std::int64_t until_gap() const;
    void read(std::int64_t n);
    //! Passes the gap that reading has come to, and returns its length.
    std::int64_t take_gap();

private:
    struct gap {
        std::int64_t start, end;
    };

    std::int64_t d_capacity;
    std::int64_t d_sent = 0, d_position = 0; //!< the radio's and the reader's place in the stream
    std::int64_t d_held = 0;
    std::deque<gap> d_gaps;
};

} // namespace gr::sefdm::usrp
