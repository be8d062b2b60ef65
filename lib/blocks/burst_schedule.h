// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "blocks/radio_time.h"

#include <algorithm>
#include <chrono>

namespace gr::sefdm
{

//! The times of a run of bursts, on the radio's clock.
class burst_schedule
{
public:
    //! `interval_s` is the least time between two bursts' starts.
    burst_schedule(radio_time start, double interval_s)
        : d_start(start), d_next(start), d_interval_s(interval_s)
    {
    }

    //! Takes this moment as the one at which the start time was chosen.
    void rebase() { d_set_at = wall_clock::now(); }

    //! The earliest time for the next burst.
    radio_time next(bool after_pause) const
    {
        // The radio's clock ran on during a pause, so keep the lead that the start time had on it.
        const std::chrono::duration<double> elapsed = wall_clock::now() - d_set_at;
        const radio_time earliest = d_start + elapsed.count();
        return after_pause && earliest - d_next > 0 ? earliest : d_next;
    }

    void book(radio_time time, double duration_s)
    {
        const radio_time end = time + std::max(d_interval_s, duration_s);
        if (end - d_next > 0)
            d_next = end;
    }

private:
    using wall_clock = std::chrono::steady_clock;

    radio_time d_start, d_next;
    double d_interval_s;
    wall_clock::time_point d_set_at = wall_clock::now();
};

} // namespace gr::sefdm
