// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <algorithm>
#include <array>
#include <sstream>
#include <stdexcept>
#include <string>

namespace gr::sefdm::dsp
{

//! Throws std::invalid_argument with the parts joined as its message.
template <typename... Parts>
[[noreturn]] void refuse(const Parts&... parts)
{
    std::ostringstream message;
    message.precision(10);
    (message << ... << parts);
    throw std::invalid_argument(message.str());
}

//! NaN is outside every range.
template <typename T>
void require_range(const char* name, T value, T low, T high)
{
    if (!(value >= low && value <= high))
        refuse(name, " is ", value, "; it must be from ", low, " to ", high);
}

} // namespace gr::sefdm::dsp
