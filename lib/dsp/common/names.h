// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <algorithm>
#include <array>
#include <cctype>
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

//! The enumerator at the position of `text` in `names`, ignoring case and surrounding space.
template <typename Enum, std::size_t Count>
Enum parse_name(const char* parameter, const std::string& text,
                const std::array<const char*, Count>& names)
{
    const auto first = text.find_first_not_of(" \t\r\n");
    const auto last = text.find_last_not_of(" \t\r\n");
    std::string key = first == std::string::npos ? "" : text.substr(first, last - first + 1);
    std::transform(key.begin(), key.end(), key.begin(),
                   [](unsigned char c) { return std::tolower(c); });
    std::string allowed;
    for (std::size_t i = 0; i < Count; i++) {
        if (key == names[i])
            return static_cast<Enum>(i);
        allowed += i ? ", " : "";
        allowed += names[i];
    }
    refuse(parameter, " is '", text, "'; it must be one of ", allowed);
}

} // namespace gr::sefdm::dsp
