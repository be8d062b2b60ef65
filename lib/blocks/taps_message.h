// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/channel/channel_taps.h"

#include <pmt/pmt.h>

#include <optional>

namespace gr::sefdm
{

struct taps_message {
    dsp::channel_taps channel;
    std::optional<float> noise_var;
};

/*!
 * Reads a vector of taps, alone or as the second of a pair whose first may be a dictionary with
 * `first_delay` and `noise_var`, or a PDU that holds a channel report, whose delay 0 is put where
 * the packet link puts it. Anything else throws std::logic_error.
 */
taps_message parse_taps_message(const dsp::waveform& w, const pmt::pmt_t& message);

} // namespace gr::sefdm
