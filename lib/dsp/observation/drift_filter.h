// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/common/numeric.h"

#include <type_traits>

namespace gr::sefdm::dsp
{

//! The variances that each symbol period adds to a drifting quantity and to its rate of change.
struct random_walk {
    double value, rate;
};

//! A Kalman filter for a real or complex quantity and its rate. Time is in symbol periods.
template <typename T>
struct drift_filter {
    T value{}, rate{};
    double value_var = 0, rate_var = 0, covariance = 0;

    void advance(double t, random_walk walk)
    {
        value += rate * t;
        value_var += t * (walk.value + 2 * covariance + t * (rate_var + t * walk.rate / 3));
        covariance += t * (rate_var + t * walk.rate / 2);
        rate_var += t * walk.rate;
    }

    //! Takes a measurement that is `error` above `value`. A useless one is ignored.
    void correct(T error, double error_var)
    {
        const double total = value_var + error_var;
        if (!usable(error, total))
            return;
        const double value_gain = value_var / total, rate_gain = covariance / total;
        value += value_gain * error;
        rate += rate_gain * error;
        rate_var -= rate_gain * covariance;
        covariance *= error_var / total;
        value_var *= error_var / total;
    }

    //! Minus the log-likelihood of such a measurement, in nats and without its constant.
    double surprise(T error, double error_var) const
    {
        const double total = value_var + error_var;
        constexpr double dimensions = std::is_floating_point_v<T> ? 0.5 : 1;
        return usable(error, total) ? dimensions * (abs2(cf64(error)) / total + std::log(total))
                                    : 0;
    }

private:
    static bool usable(T error, double total_var)
    {
        constexpr double absurd = 1e30;
        return total_var > 0 && total_var < absurd && abs2(cf64(error)) < absurd;
    }
};

//! A drifting quantity as one symbol showed it. With an infinite variance it showed nothing.
template <typename T>
struct drift_measurement {
    T value{};
    double var = HUGE_VAL;
};

//! One measurement a symbol period, and what is known `lead` periods before the first.
template <typename T>
struct drift_history {
    drift_filter<T> start;
    double lead = 0;
    std::vector<drift_measurement<T>> measured;

    //! How badly a walk explains the measurements, in nats.
    double surprise(random_walk walk) const
    {
        drift_filter<T> filter = start;
        double total = 0, waited = lead;
        for (const auto& [value, var] : measured) {
            if (var < HUGE_VAL) {
                filter.advance(waited, walk);
                total += filter.surprise(value - filter.value, var);
                filter.correct(value - filter.value, var);
                waited = 0;
            }
            waited++;
        }
        return total;
    }

    //! The quantity at each symbol given all measurements, earlier and later, by the smoother of
    //! Rauch, Tung and Striebel (1965).
    void smooth(random_walk walk, std::vector<drift_filter<T>>& out) const
    {
        out.resize(measured.size());
        drift_filter<T> filter = start;
        std::size_t last = 0; // after the last measurement there is nothing to look back from
        for (std::size_t k = 0; k < measured.size(); k++) {
            filter.advance(k == 0 ? lead : 1, walk);
            if (measured[k].var < HUGE_VAL) {
                filter.correct(measured[k].value - filter.value, measured[k].var);
                last = k;
            }
            out[k] = filter;
        }
        for (std::size_t k = last; k-- > 0;)
            look_back(out[k], out[k + 1], walk);
    }

private:
    static void look_back(drift_filter<T>& now, const drift_filter<T>& next, random_walk walk)
    {
        drift_filter<T> ahead = now;
        ahead.advance(1, walk);
        const double determinant =
            ahead.value_var * ahead.rate_var - ahead.covariance * ahead.covariance;
        if (!(determinant > 0))
            return;
        // Each row of the gain is a covariance of now with ahead, times the inverse of ahead's own.
        const auto gain = [&, inverse = 1 / determinant](double with_value, double with_rate) {
            return std::pair{(with_value * ahead.rate_var - with_rate * ahead.covariance) * inverse,
                             (with_rate * ahead.value_var - with_value * ahead.covariance) *
                                 inverse};
        };
        const auto [a, b] = gain(now.value_var + now.covariance, now.covariance);
        const auto [c, d] = gain(now.covariance + now.rate_var, now.rate_var);
        const T value = next.value - ahead.value, rate = next.rate - ahead.rate;
        const double vv = next.value_var - ahead.value_var, rr = next.rate_var - ahead.rate_var;
        const double vr = next.covariance - ahead.covariance;
        now.value += a * value + b * rate;
        now.rate += c * value + d * rate;
        now.value_var = std::max(now.value_var + a * a * vv + 2 * a * b * vr + b * b * rr, 0.0);
        now.rate_var = std::max(now.rate_var + c * c * vv + 2 * c * d * vr + d * d * rr, 0.0);
        now.covariance += a * c * vv + (a * d + b * c) * vr + b * d * rr;
    }
};

} // namespace gr::sefdm::dsp
