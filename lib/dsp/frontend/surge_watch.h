// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/frontend/band_plan.h"

#include <optional>

namespace gr::sefdm::dsp
{

/*!
 * Follows a stream's power, and stops at any sample that is far above it until enough samples
 * have come to tell what it is. An impulse is blanked. A lasting rise is reported as an onset,
 * whether it is a wanted burst's or an interferer's. All other samples pass at once.
 */
class surge_watch
{
public:
    struct onset_span {
        std::int64_t first; //!< no sample from here on had passed when the rise was seen
        std::int64_t last;
    };

    //! `oversampling` is the stream's rate over the waveform's. Blanked samples add to `blanked`.
    surge_watch(const band_plan& plan, double oversampling, std::uint64_t& blanked);

    //! Starts at `position`, as if what came before had this power.
    void restart(std::int64_t position = 0, double power = 0);
    //! Examines the samples up to `end`, or up to one that needs more than those to be judged.
    void advance(stream_buffer& samples, std::int64_t end);

    //! The samples before this have passed.
    std::int64_t cursor() const { return d_cursor; }
    //! The most samples that a judgement waits for, and that are read behind the cursor.
    int reach() const { return d_reach; }
    //! The recent mean power.
    double power() const { return d_power; }

    const std::optional<onset_span>& onsets() const { return d_onsets; }
    void note_onset(std::int64_t position);
    void clear_onsets() { d_onsets.reset(); }

private:
    void pass_calm_cells(const stream_buffer& samples, std::int64_t from, std::int64_t end);
    bool calm(float magnitude) const;
    void judge(cf32* x);

    std::uint64_t& d_blanked;
    int d_reach;
    double d_weight; //!< of one cell in the recent power

    std::int64_t d_cursor = 0;
    double d_power = 0;
    std::optional<onset_span> d_onsets;
};

} // namespace gr::sefdm::dsp
