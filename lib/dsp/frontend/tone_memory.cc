// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/frontend/tone_memory.h"

namespace gr::sefdm::dsp
{

namespace
{
constexpr std::size_t max_suspects = 8;
//! A tone with more than this share of a burst's power (-5 dB) is too strong to be a leak: 802.11
//! allows -15 dB.
constexpr double strongest_leak = 0.3;
//! How far a frame's measured offset may lie from its leak, in subcarrier spacings.
constexpr double offset_doubt = 0.03;
//! DC that changes during a look seems a tone up to this many bins away. A longer look can tell.
constexpr double dc_bins = 1.5;
//! With no noise, rounding still moves DC by up to this many bins.
constexpr double dc_doubt = 1e-3;
} // namespace

tone_memory::verdict tone_memory::judge(const spectral_line& line)
{
    const double from_centre = std::abs(line.frequency);
    if (from_centre * line.look_len < dc_bins) {
        d_in_doubt = d_in_doubt || from_centre > line.doubt + dc_doubt / line.look_len;
        return verdict::leave;
    }

    const double doubt = line.doubt + offset_doubt * d_plan.spacing;
    const auto seen = find(line.frequency, doubt);
    const bool strong = line.power > strongest_leak * line.density * d_plan.width;
    // Only a long look spans earlier frames, and only between bursts does a leak look strong.
    const bool spans_frames = line.look_len > d_plan.block && !strong;
    const auto recent =
        std::min<std::uint64_t>(frames(), spans_frames ? d_heard.offsets.size() : 1);
    bool leak = false;
    for (std::uint64_t i = frames() - recent; i < frames(); i++)
        leak |= distance(line.frequency, d_heard.offsets[i % d_heard.offsets.size()]) < doubt;
    if (leak) {
        if (seen != d_suspects.end())
            d_suspects.erase(seen);
        return verdict::leave;
    }
    if (seen != d_suspects.end() && seen->frames_then < frames())
        return verdict::lasting;
    if (strong || from_centre > d_plan.max_cfo + doubt)
        return verdict::fresh;
    d_in_doubt = d_in_doubt || seen == d_suspects.end();
    remember(line.frequency, line.doubt);
    return verdict::leave;
}

std::deque<tone_memory::sighting>::const_iterator tone_memory::find(double frequency,
                                                                    double doubt) const
{
    return std::find_if(d_suspects.begin(), d_suspects.end(), [&](const sighting& s) {
        return distance(frequency, s.frequency) < doubt + s.doubt;
    });
}

void tone_memory::remember(double frequency, double doubt)
{
    if (find(frequency, doubt + offset_doubt * d_plan.spacing) != d_suspects.end())
        return;
    if (d_suspects.size() == max_suspects)
        d_suspects.pop_front();
    d_suspects.push_back({frequency, doubt, frames()});
}

} // namespace gr::sefdm::dsp
