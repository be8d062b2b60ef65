// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <algorithm>
#include <cstdint>

namespace gr::sefdm::dsp
{

/*!
 * When to look at the spectrum of a stream that seems clean. A look costs about as much as the
 * whole receiver spends on a block of noise, so looks come often only at the start of a stream and
 * where its power has changed. Time is counted in hops.
 */
class look_schedule
{
public:
    //! Takes the next hop's power, and says whether a look is due.
    bool due(double power)
    {
        const double lower = std::min(power, d_last_power), higher = std::max(power, d_last_power);
        d_last_power = power;
        d_credit = std::min(d_credit + 1, most_credit);
        if (--d_wait <= 0)
            return true;
        // A rise may be a new interferer. A fall only uncovers an old one, and can wait.
        const bool rose = lower > change_ratio * d_looked_power && d_credit >= look_price;
        const bool fell = change_ratio * higher < d_looked_power && d_credit >= most_credit / 2;
        if (!rose && !fell)
            return false;
        d_credit -= look_price;
        d_twice = rose;
        return true;
    }

    //! Notes a look, whatever called for it, after which the stream had this power.
    void looked(double power)
    {
        d_looked_power = power;
        d_interval = std::min(2 * d_interval, longest_interval);
        d_wait = d_twice ? 2 : d_interval;
        d_twice = false;
    }

    //! Asks for a look at the next block that shares no samples with the last.
    void look_again() { d_wait = 2; }

private:
    static constexpr int longest_interval = 64;
    //! A tone as strong as the signal doubles the power.
    static constexpr double change_ratio = 1.5;
    //! Changes of power earn one look in this many hops, and can save up for eight.
    static constexpr int look_price = 64, most_credit = 8 * look_price;

    int d_wait = 2, d_interval = 1, d_credit = most_credit;
    bool d_twice = false; //!< a tone near the limit of detection may need a second look
    double d_last_power = 0, d_looked_power = 0;
};

} // namespace gr::sefdm::dsp
