// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/channel/tdl_profile.h"

#include "dsp/common/names.h"
#include "dsp/waveform/name_table.h"

#include <cmath>

namespace gr::sefdm::dsp
{

namespace
{
struct table_row {
    double delay, power_db;
};

//! Tables 7.7.2-1 to 7.7.2-5. In D and E the first row is the line-of-sight ray.
std::vector<table_row> table(tdl_profile profile)
{
    switch (profile) {
    case tdl_profile::a:
        return {{0, -13.4},      {0.3819, 0},     {0.4025, -2.2},  {0.5868, -4},    {0.461, -6},
                {0.5375, -8.2},  {0.6708, -9.9},  {0.575, -10.5},  {0.7618, -7.5},  {1.5375, -15.9},
                {1.8978, -6.6},  {2.2242, -16.7}, {2.1718, -12.4}, {2.4942, -15.2}, {2.5119, -10.8},
                {3.0582, -11.3}, {4.081, -12.7},  {4.4579, -16.2}, {4.5695, -18.3}, {4.7966, -18.9},
                {5.0066, -16.6}, {5.3043, -19.9}, {9.6586, -29.7}};
    case tdl_profile::b:
        return {{0, 0},          {0.1072, -2.2}, {0.2155, -4},    {0.2095, -3.2}, {0.287, -9.8},
                {0.2986, -1.2},  {0.3752, -3.4}, {0.5055, -5.2},  {0.3681, -7.6}, {0.3697, -3},
                {0.57, -8.9},    {0.5283, -9},   {1.1021, -4.8},  {1.2756, -5.7}, {1.5474, -7.5},
                {1.7842, -1.9},  {2.0169, -7.6}, {2.8294, -12.2}, {3.0219, -9.8}, {3.6187, -11.4},
                {4.1067, -14.9}, {4.279, -9.2},  {4.7834, -11.3}};
    case tdl_profile::c:
        return {{0, -4.4},       {0.2099, -1.2},  {0.2219, -3.5},  {0.2329, -5.2},  {0.2176, -2.5},
                {0.6366, 0},     {0.6448, -2.2},  {0.656, -3.9},   {0.6584, -7.4},  {0.7935, -7.1},
                {0.8213, -10.7}, {0.9336, -11.1}, {1.2285, -5.1},  {1.3083, -6.8},  {2.1704, -8.7},
                {2.7105, -13.2}, {4.2589, -13.9}, {4.6003, -13.9}, {5.4902, -15.8}, {5.6077, -17.1},
                {6.3065, -16},   {6.6374, -15.7}, {7.0427, -21.6}, {8.6523, -22.8}};
    case tdl_profile::d:
        return {{0, -0.2},      {0, -13.5},     {0.035, -18.8}, {0.612, -21},   {1.363, -22.8},
                {1.405, -17.9}, {1.804, -20.1}, {2.596, -21.9}, {1.775, -22.9}, {4.042, -27.8},
                {7.937, -23.6}, {9.424, -24.8}, {9.708, -30},   {12.525, -27.7}};
    case tdl_profile::e:
        return {{0, -0.03},      {0, -22.03},      {0.5133, -15.8}, {0.544, -18.1},
                {0.563, -19.8},  {0.544, -22.9},   {0.7112, -22.4}, {1.9092, -18.6},
                {1.9293, -20.8}, {1.9589, -22.6},  {2.6426, -22.3}, {3.7136, -25.6},
                {5.4524, -20.2}, {12.0034, -29.8}, {20.6519, -29.2}};
    }
    return {};
}

void normalise_power(std::vector<tdl_path>& paths)
{
    double total = 0;
    for (const auto& path : paths)
        total += path.power;
    for (auto& path : paths)
        path.power /= total;
}

void normalise_delay(std::vector<tdl_path>& paths)
{
    double mean = 0, square = 0;
    for (const auto& path : paths) {
        mean += path.power * path.delay;
        square += path.power * path.delay * path.delay;
    }
    for (auto& path : paths)
        path.delay /= std::sqrt(square - mean * mean);
}
} // namespace

tdl_profile parse_tdl_profile(const std::string& name)
{
    return static_cast<tdl_profile>(
        find_among("profile", name, {"tdl-a", "tdl-b", "tdl-c", "tdl-d", "tdl-e"}));
}

std::vector<tdl_path> tdl_paths(tdl_profile profile, std::optional<double> k_factor_db)
{
    std::vector<tdl_path> paths;
    for (const auto& row : table(profile))
        paths.push_back({row.delay, std::pow(10.0, row.power_db / 10), false});
    tdl_path& ray = paths.front();
    ray.line_of_sight = profile == tdl_profile::d || profile == tdl_profile::e;
    normalise_power(paths);
    if (!k_factor_db)
        return paths;

    if (!ray.line_of_sight)
        refuse("k_factor_db is ", *k_factor_db, "; only tdl-d and tdl-e have a line of sight");
    require_range("k_factor_db", *k_factor_db, -40.0, 40.0);
    ray.power = (1 - ray.power) * std::pow(10.0, *k_factor_db / 10);
    normalise_power(paths);
    normalise_delay(paths);
    return paths;
}

} // namespace gr::sefdm::dsp
