// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "common.h"

#include <gnuradio/sefdm/dsp/receiver_counters.h>

namespace gr::sefdm::bindings
{

inline py::dict to_dict(const dsp::receiver_counters& c)
{
    using namespace py::literals;
    return py::dict(
        "detections"_a = c.detections, "delivered"_a = c.delivered,
        "header_errors"_a = c.header_errors, "unsupported"_a = c.unsupported,
        "truncated"_a = c.truncated, "crc_errors"_a = c.crc_errors, "samples"_a = c.samples,
        "bad_samples"_a = c.bad_samples, "reports"_a = c.reports,
        "clipped_samples"_a = c.clipped_samples, "blanked_samples"_a = c.blanked_samples,
        "filtered_samples"_a = c.filtered_samples, "tone_samples"_a = c.tone_samples,
        "interference_db"_a = c.interference_db, "interference_hz"_a = c.interference_hz,
        "tone_db"_a = c.tone_db, "tone_hz"_a = c.tone_hz, "given_up"_a = c.given_up);
}

} // namespace gr::sefdm::bindings
