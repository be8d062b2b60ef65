// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/common/numeric.h"

#include <algorithm>
#include <cstdint>

namespace gr::sefdm::dsp
{

//! The recent part of a stream, contiguous, and addressed by position in the stream.
class stream_buffer
{
public:
    std::int64_t begin() const { return d_begin; }
    std::int64_t end() const { return d_begin + static_cast<std::int64_t>(d_size); }
    const cf32* at(std::int64_t position) const { return d_store.data() + (position - d_begin); }
    cf32* at(std::int64_t position) { return d_store.data() + (position - d_begin); }

    //! Empties it, so that the next sample is at `position`, after `silence` zeros.
    void restart(std::int64_t position, int silence = 0)
    {
        d_begin = position - silence;
        d_size = 0;
        std::fill_n(extend(silence), silence, cf32());
    }

    //! Adds n samples, for the caller to fill.
    cf32* extend(std::size_t n)
    {
        if (d_store.size() < d_size + n)
            d_store.resize(d_size + n);
        d_size += n;
        return d_store.data() + d_size - n;
    }

    //! Allows what lies before `position` to go. Moving the rest waits until that pays.
    void release(std::int64_t position)
    {
        const std::int64_t spent = std::min(position, end()) - d_begin;
        if (spent < least_spent || spent < spent_a_move * (end() - position))
            return;
        d_size -= spent;
        std::copy_n(d_store.begin() + spent, d_size, d_store.begin());
        d_begin += spent;
    }

private:
    //! Samples are moved to the front once this many are spent, and this many for each that moves.
    static constexpr std::int64_t least_spent = 4096, spent_a_move = 4;

    cvec d_store;
    std::int64_t d_begin = 0;
    std::size_t d_size = 0;
};

} // namespace gr::sefdm::dsp
