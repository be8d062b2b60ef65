// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/waveform/name_table.h"

#include "dsp/common/names.h"

#include <cctype>
#include <string_view>

namespace gr::sefdm::dsp
{

namespace
{
name_lists& table()
{
    static name_lists lists{
        {"detector", {"auto", "matched", "zf", "mmse", "iterative", "sphere", "kbest"}},
        {"fec",
         {"none", "conv-1/2", "conv-3/4", "ldpc-1/3", "ldpc-1/2", "ldpc-2/3", "ldpc-3/4",
          "ldpc-5/6", "matched-3/10", "matched-2/5", "matched-8/15", "matched-3/5", "matched-4/5",
          "ldpc-3/8"}},
        {"guard", {"cp", "zp", "as", "none"}},
        {"modulation", {"bpsk", "qpsk", "16qam", "64qam", "256qam"}},
        {"receiver", {"joint", "one-tap"}},
    };
    return lists;
}

struct spelling {
    const char *text, *name;
};

constexpr spelling other_spellings[] = {
    {"automatic", "auto"},   {"matched filter", "matched"},
    {"zero forcing", "zf"},  {"uncoded", "none"},
    {"1/2", "conv-1/2"},     {"3/4", "conv-3/4"},
    {"cyclic prefix", "cp"}, {"zero padding", "zp"},
    {"4qam", "qpsk"},        {"qam4", "qpsk"},
    {"qam16", "16qam"},      {"qam64", "64qam"},
    {"qam256", "256qam"},    {"alignment signal", "as"},
};

//! In lower case, without spaces, hyphens or underscores.
std::string essence(std::string_view text)
{
    std::string kept;
    for (const unsigned char c : text)
        if (!std::isspace(c) && c != '-' && c != '_')
            kept += static_cast<char>(std::tolower(c));
    return kept;
}
} // namespace

const name_lists& name_table() { return table(); }

int find_name(const std::string& parameter, const std::string& text)
{
    return find_among(parameter, text, table().at(parameter));
}

int find_among(const std::string& parameter, const std::string& text,
               const std::vector<std::string>& names)
{
    if (const auto exact = std::find(names.begin(), names.end(), text); exact != names.end())
        return static_cast<int>(exact - names.begin());

    std::string wanted = essence(text), allowed;
    for (const spelling& other : other_spellings)
        if (wanted == essence(other.text) && std::count(names.begin(), names.end(), other.name))
            wanted = essence(other.name);
    for (std::size_t i = 0; i < names.size(); i++) {
        if (wanted == essence(names[i]))
            return static_cast<int>(i);
        allowed += (i ? ", " : "") + names[i];
    }
    refuse(parameter, " is '", text, "'; it must be one of ", allowed);
}

int add_name(const std::string& parameter, const std::string& name)
{
    std::vector<std::string>& names = table().at(parameter);
    const auto position = std::find(names.begin(), names.end(), name) - names.begin();
    if (static_cast<std::size_t>(position) == names.size())
        names.push_back(name);
    return static_cast<int>(position);
}

} // namespace gr::sefdm::dsp
