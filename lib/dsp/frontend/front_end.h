// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/frontend/impulse_blanker.h"
#include "dsp/frontend/interference_filter.h"
#include "dsp/frontend/mixer.h"
#include "dsp/frontend/resampler.h"

#include <gnuradio/sefdm/dsp/receiver_options.h>

namespace gr::sefdm::dsp
{

/*!
 * The receiver's first stage. It turns what a radio gives into what the later stages assume: finite
 * samples at the waveform's rate, with the signal at the centre and only white noise beside it.
 * Its output does not depend on how the input is chunked.
 *
 *     samples -> impulse_blanker -> mixer -> resampler -> interference_filter -> sink
 *
 * The first runs only with a resampler, and neither it nor the last without `reject_interference`.
 */
class front_end
{
public:
    //! It gives its output to `sink`, and adds what it meets to `counters`. Both must outlive it.
    front_end(const waveform& w, const receiver_options& options, sample_sink& sink,
              receiver_counters& counters);

    void process(const cf32* samples, std::size_t n);
    //! Gives out all that is held. The next input starts a new stream.
    void flush();

    //! The input that is nearest in time to output k, both counted from the last flush.
    std::int64_t input_at(std::int64_t k) const { return d_resampler.input_at(k); }

private:
    void admit(const cf32* in, cf32* out, std::size_t n);
    void convert();
    void pass_on();

    sample_sink& d_sink;
    receiver_counters& d_counters;
    double d_stream_rate;
    std::size_t d_piece;        //!< inputs taken at a time, so that the work stays in the cache
    bool d_within_rails = true; //!< no I or Q has passed 1, so that may be a converter's full scale
    std::optional<impulse_blanker> d_blanker;
    mixer d_mixer;
    resampler d_resampler;
    std::optional<interference_filter> d_filter;
    cvec d_admitted, d_resampled;
};

} // namespace gr::sefdm::dsp
