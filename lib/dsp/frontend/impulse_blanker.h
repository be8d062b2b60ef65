// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/frontend/surge_watch.h"

namespace gr::sefdm::dsp
{

//! A surge watch on its own. It stands before the resampler, whose filter would spread an impulse
//! over many samples.
class impulse_blanker
{
public:
    //! The arguments are surge_watch's.
    impulse_blanker(const band_plan& plan, double oversampling, std::uint64_t& blanked)
        : d_watch(plan, oversampling, blanked)
    {
        restart();
    }

    //! Takes these finite samples, and replaces them with those that are ready.
    void process(cvec& samples)
    {
        d_samples.release(d_watch.cursor() - d_watch.reach());
        std::copy(samples.begin(), samples.end(), d_samples.extend(samples.size()));
        const std::int64_t from = d_watch.cursor();
        d_watch.advance(d_samples, d_samples.end());
        samples.assign(d_samples.at(from), d_samples.at(d_watch.cursor()));
    }

    //! Gives the rest. The next sample starts a new stream.
    void flush(cvec& rest)
    {
        const std::int64_t held = d_samples.end() - d_watch.cursor();
        rest.assign(d_watch.reach(), cf32());
        process(rest);
        rest.resize(held);
        restart();
    }

private:
    void restart()
    {
        d_watch.restart();
        d_samples.restart(0, d_watch.reach());
    }

    surge_watch d_watch;
    stream_buffer d_samples;
};

} // namespace gr::sefdm::dsp
