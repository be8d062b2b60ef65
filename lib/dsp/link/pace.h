// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/decoding/codeword.h"

#include <algorithm>
#include <utility>

namespace gr::sefdm::dsp
{

/*!
 * How far a live receiver is behind its stream, and so how long it may spend on a frame. Time in
 * the receiver's calls is a debt, which the samples pay off as they pass. Time between calls does
 * not count, so a source that pauses, or whose clock is off, never makes the receiver hurry.
 */
class pace
{
public:
    pace(double sample_rate, int threads) : d_sample_rate(sample_rate), d_threads(threads) {}

    //! A call begins.
    void resume(wall_clock::time_point now) { d_since = now; }

    //! Settles up to `now`, when the stream has reached `position`.
    void account(wall_clock::time_point now, std::int64_t position)
    {
        const seconds spent = now - std::exchange(d_since, now);
        const seconds earned = allowance(position - std::exchange(d_position, position));
        d_debt = std::clamp(d_debt + spent - earned, seconds(0), most_debt);
    }

    //! When to stop work on a frame of this many samples, which has just been accounted for.
    wall_clock::time_point deadline(std::int64_t frame_len) const
    {
        const seconds left = d_threads * allowance(frame_len) + slack - d_debt;
        return d_since + std::chrono::duration_cast<wall_clock::duration>(left);
    }

private:
    using seconds = std::chrono::duration<double>;
    //! The rest of real time is left for the caller's own work.
    static constexpr double share = 0.8;
    //! Linux's default socket buffer holds 10 ms of a USRP's samples at 5 Msps.
    static constexpr seconds slack{3e-3};
    //! Further behind than this, a radio has dropped the samples, and they are no longer owed.
    static constexpr seconds most_debt{0.25};

    seconds allowance(std::int64_t samples) const
    {
        return seconds(share * static_cast<double>(samples) / d_sample_rate);
    }

    double d_sample_rate;
    int d_threads;
    wall_clock::time_point d_since;
    std::int64_t d_position = 0;
    seconds d_debt{0};
};

} // namespace gr::sefdm::dsp
