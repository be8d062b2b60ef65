// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/sefdm/dsp/receiver.h>

namespace gr::sefdm::dsp
{

//! Of the losses that nobody has taken, only the latest are kept.
constexpr std::size_t max_losses = 4096;

/*!
 * All of the receiver behind its front end: it finds frames in a clean stream at the waveform's
 * rate, and has each decoded once its samples have come. Indices count the samples pushed.
 */
class frame_scheduler
{
public:
    frame_scheduler(const waveform& w, const receiver_options& options);
    ~frame_scheduler();

    //! The time between these two is what a live receiver is charged with.
    void begin_call();
    void end_call();

    //! As receiver::receive, flush and collect, but appending to `out`. Samples must be finite.
    void push(const cf32* samples, std::size_t n, std::vector<packet>& out);
    void flush(std::vector<packet>& out);
    void collect(bool wait, std::vector<packet>& out);

    std::vector<loss> take_losses();
    const std::optional<channel_report>& channel() const;
    //! The frequency offset of the last frame whose header decoded, in cycles a sample.
    std::optional<double> sender_cfo() const;
    //! It keeps the counts of frames, and leaves those of samples to its caller.
    receiver_counters& counters();

private:
    struct impl;
    std::unique_ptr<impl> d_impl;
};

} // namespace gr::sefdm::dsp
