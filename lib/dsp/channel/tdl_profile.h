// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

namespace gr::sefdm::dsp
{

enum class tdl_profile : std::uint8_t { a, b, c, d, e };

//! "tdl-a" to "tdl-e".
tdl_profile parse_tdl_profile(const std::string& name);

struct tdl_path {
    double delay = 0; //!< in units of the RMS delay spread
    double power = 0; //!< the powers of a profile sum to 1
    bool line_of_sight = false;
};

/*!
 * A profile of 3GPP TR 38.901 section 7.7.2. `k_factor_db`, for D and E alone, is the power of the
 * line-of-sight ray over that of all other paths, applied as section 7.7.6 says.
 */
std::vector<tdl_path> tdl_paths(tdl_profile profile, std::optional<double> k_factor_db);

} // namespace gr::sefdm::dsp
