// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/sim/simulated_channel.h"

#include "dsp/sim/random_source.h"
#include "dsp/waveform/shaping.h"

#include <algorithm>

namespace gr::sefdm::dsp
{

simulated_channel::simulated_channel(const link_config& config)
    : d_given(config.given_taps), d_moves(config.fading && config.fading->doppler_hz > 0)
{
    if (config.fading) {
        d_tdl.emplace(config.w.sample_rate, *config.fading);
        d_early = d_tdl->latency();
        d_late = d_tdl->taps().last();
    } else if (!d_given.empty()) {
        d_early = -d_given.front().first;
        d_late = d_given.front().last();
    }
    if (config.shaped) {
        d_filter.taps = shaping_taps(config.w);
        d_filter.first = -(d_filter.size() / 2);
    }
    if (config.faults)
        d_faults.emplace(*config.faults);
}

void simulated_channel::draw(std::uint64_t seed)
{
    if (d_tdl)
        d_tdl->reset(seed);
    else if (!d_given.empty())
        d_fixed = d_given[seed % d_given.size()];
    d_fault_seed = seed;
}

//! The taps of the transmit filter and the multipath together. They hold until the next call.
const channel_taps& simulated_channel::with_filter(tdl_channel* fading)
{
    const channel_taps& multipath = fading ? fading->taps() : d_fixed;
    if (!shapes())
        return multipath;
    d_filtered.first = multipath.first + d_filter.first;
    d_filtered.taps.resize(multipath.size() + d_filter.size() - 1);
    convolve(d_filter, multipath.taps.data(), multipath.size(), d_filter.first,
             d_filter.first + d_filtered.size(), d_filtered.taps.data());
    return d_filtered;
}

void simulated_channel::foresee(int start, int step, int count)
{
    if (!d_moves)
        return;
    tdl_channel oracle = *d_tdl;
    d_future.resize(count);
    int wait = start + d_late + d_early;
    for (channel_taps& future : d_future) {
        d_scratch.assign(wait, cf32());
        oracle.filter(d_scratch.data(), d_scratch.data(), wait);
        future = with_filter(&oracle);
        wait = step;
    }
}

const channel_taps& simulated_channel::foreseen(int index)
{
    return d_moves ? d_future[std::clamp(index, 0, static_cast<int>(d_future.size()) - 1)] : taps();
}

void simulated_channel::shape(const cf32* in, cf32* out, int n) const
{
    filter_stream(d_filter, in, n, out);
}

void simulated_channel::pass(const cf32* in, cf32* out, int n)
{
    if (shapes() || d_faults) {
        d_radiated.resize(d_late + n + d_early);
        shape(in - d_late, d_radiated.data(), static_cast<int>(d_radiated.size()));
        in = &d_radiated[d_late];
    }
    if (d_faults) {
        // Each pass starts with the oscillators in phase, since the true taps do not follow them.
        d_fault_seed = mix_seed(d_fault_seed, 1);
        d_faults->seed(d_fault_seed);
        d_faults->distort(d_radiated.data(), d_radiated.size());
    }
    pass_multipath(in, out, n);
    if (d_faults)
        d_faults->interfere(out, n);
}

void simulated_channel::pass_multipath(const cf32* in, cf32* out, int n)
{
    if (d_tdl) {
        const int memory = d_late + d_early;
        d_scratch.resize(memory);
        d_tdl->filter(in - d_late, d_scratch.data(), memory);
        d_tdl->filter(in + d_early, out, n);
    } else if (d_given.empty()) {
        std::copy_n(in, n, out);
    } else {
        filter_stream(d_fixed, in, n, out);
    }
}

} // namespace gr::sefdm::dsp
