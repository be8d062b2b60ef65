// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <algorithm>

namespace gr::sefdm::dsp
{

/*!
 * When to look at the spectrum of a stream that seems clean. A look costs about as much as the
 * whole receiver spends on a block of noise, so looks come often only at the start of a stream and
 * where its power has changed. Without the last, a fifth of the frames beside a weak tone are
 * lost. Time is counted in hops.
 */
class look_schedule
{
public:
    //! Takes the power after the next hop, and says whether a look is due.
    bool due(double power)
    {
        d_credit = std::min(d_credit + 1, most_credit);
        // A rise may be a new interferer. A fall only uncovers an old one, and can wait.
        const bool rose = power > change_ratio * d_looked_power && d_credit >= look_price;
        const bool fell = change_ratio * power < d_looked_power && d_credit >= most_credit / 2;
        d_wait--;
        if (rose || fell) { // the look waits a hop, for the change to fill more of its block
            d_credit -= look_price;
            d_looked_power = power;
            d_wait = std::min(d_wait, 1);
        }
        return d_wait <= 0;
    }

    //! Notes a look, whatever called for it, after which the stream had this power.
    void looked(double power)
    {
        d_looked_power = power;
        d_wait = d_interval = std::min(2 * d_interval, longest_interval);
    }

private:
    static constexpr int longest_interval = 64;
    //! A tone as strong as the signal doubles the power.
    static constexpr double change_ratio = 1.5;
    //! Changes of power earn one look in this many hops, and can save up for eight.
    static constexpr int look_price = 64, most_credit = 8 * look_price;

    int d_wait = 2, d_interval = 1, d_credit = most_credit;
    double d_looked_power = 0;
};

} // namespace gr::sefdm::dsp
