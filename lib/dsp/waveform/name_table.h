// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <map>
#include <string>
#include <vector>

namespace gr::sefdm::dsp
{

using name_lists = std::map<std::string, std::vector<std::string>>;

/*!
 * The names that the parameters "detector", "fec", "guard", "modulation" and "receiver" take. A
 * name's position in its list is the value of its enumerator. Python and the command read this
 * table, and a test holds the GRC files to it.
 */
const name_lists& name_table();

/*!
 * The position of the name that `text` spells. Case, spaces, hyphens and underscores do not
 * matter, and common other spellings are known. Throws std::invalid_argument for anything else.
 */
int find_name(const std::string& parameter, const std::string& text);
//! The same among `names`, for a parameter that is not in the table.
int find_among(const std::string& parameter, const std::string& text,
               const std::vector<std::string>& names);

//! The position of `name`, which is appended if it is new. Only for use while the library loads.
int add_name(const std::string& parameter, const std::string& name);

} // namespace gr::sefdm::dsp
