// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <cstdint>

namespace gr::sefdm::dsp
{

//! Every detection ends as exactly one of the next five, or as `given_up`.
struct receiver_counters {
    std::uint64_t detections = 0;    //!< preambles found
    std::uint64_t delivered = 0;     //!< CRC good
    std::uint64_t header_errors = 0; //!< the header's CRC failed
    std::uint64_t unsupported = 0;   //!< a good header of a version or code that is not known
    std::uint64_t truncated = 0;     //!< cut short by another frame, a gap or the stream's end
    std::uint64_t crc_errors = 0;    //!< the payload's CRC failed
    std::uint64_t samples = 0;
    std::uint64_t bad_samples = 0; //!< NaN, infinite or beyond 1e12; taken as zero
    std::uint64_t reports = 0;     //!< times that channel() has changed

    // What the front end met. Levels are over the noise in a band as wide as the waveform's sample
    // rate, and frequencies are from the signal's centre. Both are the latest, or 0 for none.
    std::uint64_t clipped_samples = 0;  //!< at a full scale of 1, in a stream that never passes it
    std::uint64_t blanked_samples = 0;  //!< taken for impulses
    std::uint64_t filtered_samples = 0; //!< with a neighbour filtered out, at the waveform's rate
    std::uint64_t tone_samples = 0;     //!< with a tone cancelled, at the waveform's rate
    std::int64_t interference_db = 0, interference_hz = 0; //!< of what was filtered out
    std::int64_t tone_db = 0, tone_hz = 0;                 //!< of the strongest tone

    //! Frames that a live receiver had no time to finish: the host's limit, and not the link's.
    std::uint64_t given_up = 0;

    //! Adds the counts of a later receiver, and takes its interferers if it met any.
    receiver_counters& operator+=(const receiver_counters& later)
    {
        detections += later.detections;
        delivered += later.delivered;
        header_errors += later.header_errors;
        unsupported += later.unsupported;
        truncated += later.truncated;
        crc_errors += later.crc_errors;
        given_up += later.given_up;
        samples += later.samples;
        bad_samples += later.bad_samples;
        reports += later.reports;
        clipped_samples += later.clipped_samples;
        blanked_samples += later.blanked_samples;
        filtered_samples += later.filtered_samples;
        tone_samples += later.tone_samples;
        if (later.filtered_samples > 0) {
            interference_db = later.interference_db;
            interference_hz = later.interference_hz;
        }
        if (later.tone_samples > 0) {
            tone_db = later.tone_db;
            tone_hz = later.tone_hz;
        }
        return *this;
    }
};

} // namespace gr::sefdm::dsp
