// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/frontend/front_end.h"
#include "dsp/link/frame_scheduler.h"

#include <gnuradio/sefdm/dsp/receiver.h>

#include <utility>

namespace gr::sefdm::dsp
{

//! Joins the front end to the frame scheduler, and turns the scheduler's indices, which count
//! samples at the waveform's rate, into those of the input stream.
struct receiver::impl final : sample_sink {
    impl(const waveform& w, const receiver_options& options)
        : frames(w, options), front(w, options, *this, frames.counters())
    {
    }

    void push(const cf32* samples, std::size_t n) override
    {
        frames.push(samples, n, packets);
        pushed += static_cast<std::int64_t>(n);
    }

    std::optional<double> sender_cfo() const override { return frames.sender_cfo(); }

    std::int64_t input_index(std::int64_t index) const
    {
        return taken_at_flush + front.input_at(index - pushed_at_flush);
    }

    std::vector<packet> take_packets()
    {
        for (packet& p : packets) {
            const std::int64_t end = input_index(p.index + p.length);
            p.index = input_index(p.index);
            p.length = end - p.index;
        }
        return std::exchange(packets, {});
    }

    void gather_losses()
    {
        for (loss& lost : frames.take_losses()) {
            lost.index = input_index(lost.index);
            losses.push_back(lost);
        }
        if (losses.size() > max_losses)
            losses.erase(losses.begin(), losses.end() - max_losses);
    }

    frame_scheduler frames;
    front_end front;
    std::vector<packet> packets;
    std::vector<loss> losses;
    std::int64_t pushed = 0;
    //! A flush restarts the resampler, so the two counts are tied together afresh at each.
    std::int64_t pushed_at_flush = 0, taken_at_flush = 0;
};

receiver::receiver(const waveform& w, const receiver_options& options)
    : d_impl(std::make_unique<impl>(w, options))
{
}
receiver::~receiver() = default;
receiver::receiver(receiver&&) noexcept = default;
receiver& receiver::operator=(receiver&&) noexcept = default;

std::vector<packet> receiver::receive(const cf32* samples, std::size_t n)
{
    d_impl->frames.begin_call();
    d_impl->front.process(samples, n);
    d_impl->frames.end_call();
    return d_impl->take_packets();
}

std::vector<packet> receiver::flush()
{
    impl& rx = *d_impl;
    rx.frames.begin_call();
    rx.front.flush();
    rx.frames.flush(rx.packets);
    std::vector<packet> out = rx.take_packets();
    rx.gather_losses();
    rx.pushed_at_flush = rx.pushed;
    rx.taken_at_flush = static_cast<std::int64_t>(counters().samples);
    return out;
}

std::vector<packet> receiver::collect(bool wait)
{
    d_impl->frames.collect(wait, d_impl->packets);
    return d_impl->take_packets();
}

std::vector<loss> receiver::take_losses()
{
    d_impl->gather_losses();
    return std::exchange(d_impl->losses, {});
}

const std::optional<channel_report>& receiver::channel() const { return d_impl->frames.channel(); }
const receiver_counters& receiver::counters() const { return d_impl->frames.counters(); }

} // namespace gr::sefdm::dsp
