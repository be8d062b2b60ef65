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

    //! Starts a new stream.
    void restart()
    {
        d_watch.restart();
        d_samples.restart(-d_watch.reach());
        pad();
        d_taken = 0;
    }

    //! Room for n more samples, which must be filled with finite values before take() is called.
    cf32* extend(std::size_t n)
    {
        d_samples.release(d_taken - d_watch.reach());
        return d_samples.extend(n);
    }

    //! Appends the samples that are ready to `out`: at the end of a stream, all of them.
    void take(bool ended, cvec& out)
    {
        const std::int64_t end = d_samples.end();
        if (ended)
            pad();
        d_watch.advance(d_samples, d_samples.end());
        const std::int64_t ready = std::min(d_watch.cursor(), end);
        out.insert(out.end(), d_samples.at(d_taken), d_samples.at(ready));
        d_taken = ready;
        if (ended)
            restart();
    }

private:
    void pad() { std::fill_n(d_samples.extend(d_watch.reach()), d_watch.reach(), cf32()); }

    surge_watch d_watch;
    stream_buffer d_samples;
    std::int64_t d_taken = 0;
};

} // namespace gr::sefdm::dsp
