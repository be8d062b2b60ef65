// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/sim/simulated_channel.h"

#include <algorithm>

namespace gr::sefdm::dsp
{

simulated_channel::simulated_channel(const link_config& config)
    : d_moves(config.fading && config.fading->doppler_hz > 0)
{
    if (config.fading) {
        d_tdl.emplace(config.w.sample_rate, *config.fading);
        d_early = d_tdl->latency();
        d_late = d_tdl->taps().last();
    }
}

void simulated_channel::draw(std::uint64_t seed)
{
    if (d_tdl)
        d_tdl->reset(seed);
}

const channel_taps& simulated_channel::taps() { return d_tdl ? d_tdl->taps() : d_wire; }

void simulated_channel::foresee(int start, int step, int count)
{
    if (!d_moves || !d_tdl)
        return;
    tdl_channel& oracle = d_oracle.emplace(*d_tdl);
    d_future.resize(count);
    int wait = start + d_late + d_early;
    for (channel_taps& future : d_future) {
        d_scratch.assign(wait, cf32());
        oracle.filter(d_scratch.data(), d_scratch.data(), wait);
        future = oracle.taps();
        wait = step;
    }
}

const channel_taps& simulated_channel::foreseen(int index)
{
    return d_moves ? d_future[std::clamp(index, 0, static_cast<int>(d_future.size()) - 1)] : taps();
}

void simulated_channel::pass(const cf32* in, cf32* out, int n)
{
    if (!d_tdl) {
        std::copy_n(in, n, out);
        return;
    }
    const int memory = d_late + d_early;
    d_scratch.resize(memory);
    d_tdl->filter(in - d_late, d_scratch.data(), memory);
    d_tdl->filter(in + d_early, out, n);
}

} // namespace gr::sefdm::dsp
