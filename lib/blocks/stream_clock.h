// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "blocks/radio_time.h"

#include <algorithm>

namespace gr::sefdm
{

/*!
 * The radio's time at each sample of a stream, from its `rx_time` and `rx_rate` tags.
 *
 * A radio sends its time after lost samples, but also after a retune, and some send it all the
 * time. So a tag shows a gap only if it disagrees with the count of samples. The samples come at
 * one of two rates: the nominal one, if the radio reached it or a resampler made it, or else the
 * radio's own nearest rate, perhaps decimated or interpolated by a whole number.
 */
class stream_clock
{
public:
    explicit stream_clock(double nominal_rate) : d_nominal(nominal_rate), d_rate(nominal_rate) {}

    void set_nominal_rate(double rate)
    {
        if (rate != d_nominal) {
            d_nominal = rate;
            d_rate = tagged_rate();
        }
    }

    //! Takes the value of an `rx_rate` tag, and ignores one that is not a rate.
    void set_radio_rate(const pmt::pmt_t& value)
    {
        const double rate =
            pmt::is_real(value) || pmt::is_integer(value) ? pmt::to_double(value) : 0;
        if (rate > 0 && std::isfinite(rate) && rate != d_radio_rate) {
            d_radio_rate = rate;
            d_rate = tagged_rate();
        }
    }

    //! The time of a sample, if a tag has given one.
    std::optional<radio_time> time_at(std::int64_t index) const
    {
        if (!d_time)
            return std::nullopt;
        return *d_time + static_cast<double>(index - d_index) / d_rate;
    }

    //! Whether samples were lost before this `rx_time`. A malformed tag, which has none, says so.
    bool shows_gap(std::int64_t index, const std::optional<radio_time>& time) const
    {
        if (!time)
            return index > 0;
        if (!d_time)
            return index > longest_filter_delay;
        return !explains(tagged_rate(), index, *time) && !explains(d_nominal, index, *time);
    }

    void set_time(std::int64_t index, const std::optional<radio_time>& time)
    {
        if (time && d_time && !explains(d_rate, index, *time)) {
            const double other = d_rate == d_nominal ? tagged_rate() : d_nominal;
            if (explains(other, index, *time))
                d_rate = other;
        }
        d_time = time;
        d_index = index;
    }

private:
    //! Further from the nominal rate than this, a stream cannot be decoded, so it was resampled.
    static constexpr double max_rate_error = 0.02;
    //! A block that changes the rate rounds each tag's place, so two tags can be almost a sample
    //! out. Where `rx_rate` shows that there is such a block, there may be several. In samples.
    static constexpr double rounding = 0.99, resampled_rounding = 4;
    //! A filter ahead may move the stream's first tag by this many samples.
    static constexpr std::int64_t longest_filter_delay = 256;

    //! The stream's rate as `rx_rate` gives it, or the nominal one if that is not near.
    double tagged_rate() const
    {
        if (d_radio_rate == 0)
            return d_nominal;
        const double rate = d_radio_rate > d_nominal
                                ? d_radio_rate / std::round(d_radio_rate / d_nominal)
                                : d_radio_rate * std::round(d_nominal / d_radio_rate);
        return std::abs(rate / d_nominal - 1) < max_rate_error ? rate : d_nominal;
    }

    bool explains(double rate, std::int64_t index, const radio_time& time) const
    {
        const double missing =
            (time - d_time.value_or(time)) * rate - static_cast<double>(index - d_index);
        const bool resampled = d_radio_rate != 0 && d_radio_rate != rate;
        return std::abs(missing) < (resampled ? resampled_rounding : rounding);
    }

    double d_nominal, d_radio_rate = 0;
    double d_rate; //!< whichever of the two last fitted the tags
    std::optional<radio_time> d_time;
    std::int64_t d_index = 0; //!< of the sample at d_time
};

} // namespace gr::sefdm
