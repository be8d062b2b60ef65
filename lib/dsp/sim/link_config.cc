// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/sim/link_config.h"

#include "dsp/alignment/channel_inverse.h"
#include "dsp/coding/code.h"
#include "dsp/common/names.h"
#include "dsp/waveform/shaping.h"

namespace gr::sefdm::dsp
{

namespace
{
//! The kernels take echoes up to their reach after the start of the receiver's window.
int latest_echo(const link_config& config)
{
    return alignment_reach(config.w) + std::min(config.timing_offset.value_or(0), 0);
}

void check_echoes(const link_config& config)
{
    const int ringing = config.shaped ? static_cast<int>(shaping_taps(config.w).size() / 2) : 0;
    const int most = latest_echo(config) - ringing;
    if (most < 0)
        refuse("shaped makes this waveform ring for ", ringing,
               " samples; against Eb/N0 the most is ", latest_echo(config));
    if (config.fading) {
        const int last = tdl_channel(config.w.sample_rate, *config.fading).taps().last();
        if (last > most)
            refuse("delay_spread is ", config.fading->delay_spread, " s, which puts an echo at ",
                   last, " samples; the most for this link is ", most);
    } else if (!config.given_taps.empty()) {
        const channel_taps& taps = config.given_taps.front();
        const int reach =
            std::max(taps.last(), std::max(config.timing_offset.value_or(0), 0) - taps.first);
        if (reach > most)
            refuse("channel has a tap ", reach,
                   " samples from its first path; the most for this link is ", most,
                   ". Cut off the taps that hold only noise, and give one tap a sample");
    }
}
} // namespace

int link_config::late_taps() const
{
    return std::min({w.guard_len + early_taps(), 256, latest_echo(*this)});
}

std::optional<int> link_config::window_start() const
{
    if (!timing_offset)
        return std::nullopt;
    return (w.guard == guard_kind::cp ? w.guard_len : 0) + *timing_offset;
}

std::size_t link_config::frame_bits() const
{
    check_echoes(*this);
    const std::size_t room = static_cast<std::size_t>(data_symbols) * w.bits_per_symbol();
    if (fixed_bits != 0 && coded_len(w.fec, fixed_bits) > room)
        refuse("frame_symbols is ", data_symbols, "; that is too few for ", fixed_bits, " bits");
    if (fixed_bits != 0)
        return fixed_bits;
    std::size_t fits = 0;
    for (std::size_t too_many = room + 1; too_many - fits > 1;) {
        const std::size_t middle = (fits + too_many) / 2;
        (coded_len(w.fec, middle) <= room ? fits : too_many) = middle;
    }
    if (fits == 0)
        refuse("frame_symbols is ", data_symbols, "; that is too few for a codeword of ",
               to_string(w.fec));
    return fits;
}

} // namespace gr::sefdm::dsp
