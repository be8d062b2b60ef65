// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/frontend/band_filter.h"
#include "dsp/frontend/look_schedule.h"
#include "dsp/frontend/surge_watch.h"
#include "dsp/frontend/tone_canceller.h"

#include <gnuradio/sefdm/dsp/receiver_counters.h>

namespace gr::sefdm::dsp
{

//! The stages behind the front end.
class sample_sink
{
public:
    virtual ~sample_sink() = default;
    virtual void push(const cf32* samples, std::size_t n) = 0;
    //! The frequency offset of the last frame in the samples pushed so far, in cycles a sample.
    virtual std::optional<double> sender_cfo() const = 0;
};

/*!
 * Removes interference from a stream at the waveform's rate. Samples go through the tone canceller,
 * the surge watch, the band filter and a second watch, in place, in that order.
 *
 * On a clean band only the first watch runs, and samples pass unchanged and at once. Where it sees
 * the power jump, they are held until a look at one block's spectrum has shown what began. The
 * look_schedule asks for further looks. While something is being removed, and for up to 512 blocks
 * after a neighbour, about a block is held back. So a packet then comes out that much later, and at
 * the end of a stream needs flush().
 *
 * Looks, and all other decisions, are made at the ends of hops, which lie at fixed positions in the
 * stream. That is what makes the output independent of the chunking.
 */
class interference_filter
{
public:
    //! It adds what it meets to `counters`. Both references must outlive it.
    interference_filter(const band_plan& plan, double sample_rate, sample_sink& sink,
                        receiver_counters& counters);

    //! Room for n more samples, which must be filled with finite values before run() is called.
    cf32* extend(std::size_t n) { return d_samples.extend(n); }
    //! Passes on all the samples that are ready.
    void run();
    //! Passes on the rest. The next sample starts a new stream.
    void flush();

private:
    void restart();
    void pass_on();
    void end_hop();
    void look();
    void filter_block(std::int64_t end);
    bool adopt_tone();
    void report();

    band_plan d_plan;
    double d_sample_rate;
    sample_sink& d_sink;
    receiver_counters& d_counters;

    stream_buffer d_samples;
    tone_canceller d_tones;
    surge_watch d_watch;
    spectrum d_look;
    band_filter d_filter;
    //! Blanks the impulses that a neighbour hid. They cost a quarter of the coded frames.
    surge_watch d_second_watch;
    look_schedule d_schedule;

    std::int64_t d_hop_end = 0;    //!< of the hop that is arriving
    std::int64_t d_passed = 0;     //!< samples given to the sink
    std::int64_t d_stream_end = 0; //!< what lies beyond is padding
    //! While the band filter runs, the end of its next block.
    std::optional<std::int64_t> d_block_end;
    std::int64_t d_neighbour_until = 0; //!< where it will stop, unless a neighbour shows again
    double d_noise = 0, d_neighbour_power = 0;
};

} // namespace gr::sefdm::dsp
