// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/frontend/front_end.h"
#include "dsp/link/frame_scheduler.h"

#include <gnuradio/sefdm/dsp/receiver.h>

#include <array>
#include <utility>

namespace gr::sefdm::dsp
{

//! Of the losses that nobody has taken, only the latest are kept.
constexpr std::size_t max_losses = 4096;

//! Joins the front end to the frame scheduler, and turns the scheduler's indices, which count
//! samples at the waveform's rate, into those of the input stream.
struct receiver::impl final : sample_sink {
    impl(const waveform& w, const receiver_options& options)
        : frames(w, options), front(w, options, *this, frames.counters())
    {
    }

    void push(const cf32* samples, std::size_t n) override
    {
        frames.push(samples, n);
        pushed += static_cast<std::int64_t>(n);
        collect(false);
    }

    std::optional<double> sender_cfo() const override { return frames.sender_cfo(); }

    std::int64_t input_index(std::int64_t index) const
    {
        return taken_at_flush + front.input_at(index - pushed_at_flush);
    }

    void collect(bool wait)
    {
        while (std::optional<frame_queue::entry> done = frames.take(wait))
            done->has_packet ? add_packet(std::move(done->job.result)) : add_loss(done->lost);
    }

    void add_packet(packet p)
    {
        (p.crc_ok ? frames.counters().delivered : frames.counters().crc_errors)++;
        const std::int64_t end = input_index(p.index + p.length);
        p.index = input_index(p.index);
        p.length = end - p.index;
        packets.push_back(std::move(p));
    }

    void add_loss(loss lost)
    {
        receiver_counters& c = frames.counters();
        const std::array by_reason{&c.header_errors, &c.unsupported, &c.truncated, &c.given_up};
        ++*by_reason.at(static_cast<std::size_t>(lost.cause));
        lost.index = input_index(lost.index);
        if (losses.size() == max_losses)
            losses.pop_front();
        losses.push_back(lost);
    }

    frame_scheduler frames;
    front_end front;
    std::vector<packet> packets;
    std::deque<loss> losses;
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
    return std::exchange(d_impl->packets, {});
}

std::vector<packet> receiver::flush()
{
    impl& rx = *d_impl;
    rx.frames.begin_call();
    rx.front.flush();
    rx.frames.flush();
    rx.collect(true);
    rx.pushed_at_flush = rx.pushed;
    rx.taken_at_flush = static_cast<std::int64_t>(counters().samples);
    return std::exchange(rx.packets, {});
}

std::vector<packet> receiver::collect(bool wait)
{
    d_impl->collect(wait);
    return std::exchange(d_impl->packets, {});
}

std::vector<loss> receiver::take_losses()
{
    const std::deque<loss> all = std::exchange(d_impl->losses, {});
    return {all.begin(), all.end()};
}

const std::optional<channel_report>& receiver::channel() const { return d_impl->frames.channel(); }
const receiver_counters& receiver::counters() const { return d_impl->frames.counters(); }

} // namespace gr::sefdm::dsp
