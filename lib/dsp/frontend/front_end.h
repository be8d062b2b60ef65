// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/frontend/mixer.h"
#include "dsp/frontend/resampler.h"

#include <gnuradio/sefdm/dsp/receiver_counters.h>
#include <gnuradio/sefdm/dsp/receiver_options.h>

namespace gr::sefdm::dsp
{

/*!
 * The receiver's first stage. It turns what a radio gives into what the later stages assume: finite
 * samples at the waveform's rate, with the signal at the centre. Its output does not depend on how
 * the input is chunked.
 */
class front_end
{
public:
    //! It adds what it meets to `counters`, which must outlive it.
    front_end(const waveform& w, const receiver_options& options, receiver_counters& counters);

    //! The outputs that these inputs complete, valid until the next call.
    const cvec& process(const cf32* samples, std::size_t n);
    //! The outputs still owed. The next input starts a new stream.
    const cvec& flush();

    //! The most inputs to give process() at once, for its work to stay in the cache.
    std::size_t piece() const { return d_piece; }
    //! The input that is nearest in time to output k, both counted from the last flush.
    std::int64_t input_at(std::int64_t k) const { return d_resampler.input_at(k); }

private:
    receiver_counters& d_counters;
    double d_stream_rate;
    std::size_t d_piece;
    mixer d_mixer;
    resampler d_resampler;
    cvec d_usable, d_resampled;
};

} // namespace gr::sefdm::dsp
