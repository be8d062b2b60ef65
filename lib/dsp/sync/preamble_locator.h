// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/common/stream_buffer.h"
#include "dsp/sync/preamble_matcher.h"

namespace gr::sefdm::dsp
{

//! What a look at the narrow stream found.
struct sighting {
    enum class kind : std::uint8_t {
        nothing,
        doubtful, //!< worth trying for a caller that can check it
        sure
    };
    kind verdict = kind::nothing;
    std::int64_t start = 0;
    double cfo_bins = 0;
    double evidence = 0;
};

//! Goes from a peak of the gate, which is only near a preamble, to the preamble's first sample.
class preamble_locator
{
public:
    explicit preamble_locator(const known_preamble& known);

    //! Reads from 1.3 halves before `near` to 3.7 after it.
    sighting locate(const stream_buffer& x, std::int64_t near);

private:
    struct candidate {
        std::int64_t start;
        preamble_match match;
    };

    candidate at(const stream_buffer& x, std::int64_t start, double repetition);
    candidate follow_lag(const stream_buffer& x, std::int64_t near, const candidate& from);
    bool is_whole(const preamble_match& match) const;
    sighting::kind judge(const preamble_match& match) const;

    int d_half;
    double d_sure_likeness, d_least_likeness;
    preamble_matcher d_matcher;
};

} // namespace gr::sefdm::dsp
