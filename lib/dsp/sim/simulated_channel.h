// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/channel/impairments.h"
#include "dsp/sim/link_config.h"

namespace gr::sefdm::dsp
{

/*!
 * All that one frame meets between the modulator and the noise, with no latency. In order: the
 * transmit filter, the radios' faults, the multipath, and the band's faults. Any may be absent.
 * Its taps are those of the filter and the multipath together.
 */
class simulated_channel
{
public:
    explicit simulated_channel(const link_config& config);

    //! Whether the taps are any but the single tap 1.
    bool fades() const { return d_tdl || !d_given.empty() || shapes(); }
    bool moves() const { return d_moves; }
    bool shapes() const { return d_filter.size() > 1; }
    //! How far echoes reach before and after a sample.
    int early() const { return d_early + d_filter.last(); }
    int late() const { return d_late + d_filter.last(); }

    void draw(std::uint64_t seed);
    //! The taps that the next sample will meet.
    const channel_taps& taps() { return with_filter(d_tdl ? &*d_tdl : nullptr); }
    //! Records the taps that the next pass() will meet at `start`, and every `step` samples after.
    void foresee(int start, int step, int count);
    const channel_taps& foreseen(int index);

    //! The transmit filter alone. It reads as far as pass() does.
    void shape(const cf32* in, cf32* out, int n) const;
    //! Writes out[0..n), reading in[-late() .. n + early()). Time moves on.
    void pass(const cf32* in, cf32* out, int n);

private:
    const channel_taps& with_filter(tdl_channel* fading);
    void pass_multipath(const cf32* in, cf32* out, int n);

    std::optional<tdl_channel> d_tdl;
    std::vector<channel_taps> d_given;
    bool d_moves;
    int d_early = 0, d_late = 0; //!< of the multipath alone
    channel_taps d_filter{{1}, 0}, d_fixed{{1}, 0}, d_filtered;
    std::optional<impairments> d_faults;
    std::uint64_t d_fault_seed = 0;
    std::vector<channel_taps> d_future;
    cvec d_scratch, d_radiated;
};

} // namespace gr::sefdm::dsp
