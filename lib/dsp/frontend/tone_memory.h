// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/frontend/heard_frames.h"
#include "dsp/frontend/tone_search.h"

#include <deque>
#include <utility>

namespace gr::sefdm::dsp
{

/*!
 * Tells interfering tones from the two that are left to the observer, which fits them along with
 * each frame and so removes them better: DC, and the transmitter's carrier leak.
 *
 * A leak lies at its frames' frequency offset. So a weak tone that an offset could reach is only a
 * suspect, until it is seen again after a frame with another offset.
 */
class tone_memory
{
public:
    enum class verdict : std::uint8_t {
        leave,   //!< DC, a leak, or a suspect
        fresh,   //!< to be cancelled, though it has not yet been seen to outlast a frame
        lasting, //!< to be cancelled
    };

    explicit tone_memory(const band_plan& plan) : d_plan(plan) {}

    void hear(const heard_frames& heard) { d_heard = heard; }
    std::uint64_t frames() const { return d_heard.count; }

    verdict judge(const spectral_line& line);
    //! Makes a suspect of a tone that was being cancelled.
    void suspect(double frequency) { remember(frequency, 0); }
    //! Whether judge() has met something since the last call that is worth a long look.
    bool take_doubt() { return std::exchange(d_in_doubt, false); }

private:
    struct sighting {
        double frequency, doubt;
        std::uint64_t frames_then;
    };

    std::deque<sighting>::const_iterator find(double frequency, double doubt) const;
    void remember(double frequency, double doubt);

    band_plan d_plan;
    heard_frames d_heard;
    std::deque<sighting> d_suspects;
    bool d_in_doubt = false;
};

//! Between two frequencies, in cycles a sample.
inline double distance(double a, double b) { return std::abs(std::remainder(a - b, 1.0)); }

} // namespace gr::sefdm::dsp
