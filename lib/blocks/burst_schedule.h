// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "blocks/radio_time.h"

#include <chrono>

namespace gr::sefdm
{

//! The times of a run of bursts, on the radio's clock.
class burst_schedule
{
public:
    explicit burst_schedule(radio_time start) : d_start(start), d_next(start) {}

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

    //! The next burst may start `duration_s` after this one.
    void book(radio_time time, double duration_s)
    {
        const radio_time end = time + duration_s;
        if (end - d_next > 0)
            d_next = end;
    }

private:
    using wall_clock = std::chrono::steady_clock;

    radio_time d_start, d_next;
    wall_clock::time_point d_set_at = wall_clock::now();
};

} // namespace gr::sefdm
