// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <pmt/pmt.h>

#include <cmath>
#include <optional>

namespace gr::sefdm
{

//! A radio's time as UHD holds it. One double would be 240 ns coarse at today's Unix time.
struct radio_time {
    std::uint64_t seconds = 0;
    double fraction = 0;

    //! Times before zero become zero.
    radio_time operator+(double offset) const
    {
        const double sum = fraction + offset, whole = std::floor(sum);
        if (!(whole >= -static_cast<double>(seconds) && std::abs(whole) < 1e18))
            return {};
        return {seconds + static_cast<std::int64_t>(whole), sum - whole};
    }

    double operator-(const radio_time& other) const
    {
        return static_cast<double>(static_cast<std::int64_t>(seconds - other.seconds)) +
               (fraction - other.fraction);
    }

    pmt::pmt_t to_pmt() const
    {
        return pmt::make_tuple(pmt::from_uint64(seconds), pmt::from_double(fraction));
    }

    //! From a tuple of whole seconds and a fraction, or nothing if `value` is anything else.
    static std::optional<radio_time> from_pmt(const pmt::pmt_t& value)
    {
        try {
            const double part = pmt::to_double(pmt::tuple_ref(value, 1));
            if (!std::isfinite(part))
                return std::nullopt;
            return radio_time{pmt::to_uint64(pmt::tuple_ref(value, 0)), 0} + part;
        } catch (const std::logic_error&) {
            return std::nullopt;
        }
    }
};

} // namespace gr::sefdm
