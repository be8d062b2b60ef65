// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/sim/link_config.h"

namespace gr::sefdm::dsp
{

//! One frame's channel, with no latency: a TDL draw, or a plain wire.
class simulated_channel
{
public:
    explicit simulated_channel(const link_config& config);

    bool fades() const { return d_tdl.has_value(); }
    bool moves() const { return d_moves; }
    //! How far echoes reach before and after a sample.
    int early() const { return d_early; }
    int late() const { return d_late; }

    void draw(std::uint64_t seed);
    //! The taps that the next sample will meet.
    const channel_taps& taps();
    //! Records the taps that the next pass() will meet at `start`, and every `step` samples after.
    void foresee(int start, int step, int count);
    const channel_taps& foreseen(int index);

    //! Writes out[0..n), reading in[-late() .. n + early()). Time moves on.
    void pass(const cf32* in, cf32* out, int n);

private:
    std::optional<tdl_channel> d_tdl, d_oracle;
    bool d_moves;
    int d_early = 0, d_late = 0;
    channel_taps d_wire{{1}, 0};
    std::vector<channel_taps> d_future;
    cvec d_scratch;
};

} // namespace gr::sefdm::dsp
