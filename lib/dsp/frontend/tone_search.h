// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/frontend/spectrum.h"
#include "dsp/frontend/tone_tracker.h"

#include <optional>

namespace gr::sefdm::dsp
{

//! A bin that stands far above those on both sides of it.
struct spectral_line {
    double frequency;
    double power;
    double density; //!< of all else around it
};

//! Strongest first.
std::vector<spectral_line> find_lines(spectrum& look);

//! Measures a line's tone in the samples from `from` to `to`, over the run since it began.
//! Gives nothing if it does not last to the end, or wavers. `pure` allows it hardly any wavering.
std::optional<tone_fit> measure_tone(const spectral_line& line, const stream_buffer& samples,
                                     std::int64_t from, std::int64_t to, bool pure);

} // namespace gr::sefdm::dsp
