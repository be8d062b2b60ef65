// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

namespace gr::sefdm::dsp
{

//! A Kalman filter for a quantity and its rate of change. Time is in symbol periods.
class drift_tracker
{
public:
    //! The variances that each period adds to the value and to its rate.
    drift_tracker(double value_walk, double rate_walk)
        : d_value_walk(value_walk), d_rate_walk(rate_walk)
    {
    }

    //! Starts from a value and a rate of zero, with these variances.
    void reset(double value_var, double rate_var)
    {
        d_value = d_rate = d_covariance = 0;
        d_value_var = value_var;
        d_rate_var = rate_var;
    }

    void advance(double periods)
    {
        d_value += d_rate * periods;
        d_value_var += (2 * d_covariance + d_rate_var * periods + d_value_walk) * periods;
        d_covariance += d_rate_var * periods;
        d_rate_var += d_rate_walk * periods;
    }

    //! Takes a measurement that is `error` above value(). A useless one is ignored.
    void correct(double error, double error_var)
    {
        const double total = d_value_var + error_var;
        if (!(total > 0 && total < 1e12 && error * error < 1e12))
            return;
        const double value_gain = d_value_var / total, rate_gain = d_covariance / total;
        d_value += value_gain * error;
        d_rate += rate_gain * error;
        d_rate_var -= rate_gain * d_covariance;
        d_covariance *= 1 - value_gain;
        d_value_var *= 1 - value_gain;
    }

    double value() const { return d_value; }
    double rate() const { return d_rate; }
    double rate_var() const { return d_rate_var; }

private:
    double d_value_walk, d_rate_walk;
    double d_value = 0, d_rate = 0;
    double d_value_var = 0, d_rate_var = 0, d_covariance = 0;
};

} // namespace gr::sefdm::dsp
