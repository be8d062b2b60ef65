// SPDX-License-Identifier: GPL-3.0-or-later
#include "blocks/listeners.h"

#include "blocks/same_signal.h"

#include <algorithm>
#include <array>
#include <cmath>

namespace gr::sefdm
{
namespace
{

using counts = dsp::receiver_counters;

// Lengths are in samples of the stream.
//! How long an earlier waveform is listened for at most, which outlasts a radio's own buffers.
constexpr std::int64_t waveform_handover = 1 << 22;
//! What a flowgraph's buffers hold. An earlier shift lasts this long, so that detuning soon shows.
constexpr std::int64_t buffered = 1 << 16;
//! From a frame's first sample until a receiver has surely noticed it.
constexpr std::int64_t detection_delay = 1 << 15;

constexpr std::array endings{&counts::delivered, &counts::crc_errors,  &counts::header_errors,
                             &counts::truncated, &counts::unsupported, &counts::given_up};

std::uint64_t ended(const counts& counters)
{
    std::uint64_t sum = 0;
    for (const auto ending : endings)
        sum += counters.*ending;
    return sum;
}

bool inside_a_frame(const listener& one)
{
    return one.receiver.counters().detections > ended(one.receiver.counters());
}

auto counter_for(dsp::loss::reason cause)
{
    switch (cause) {
    case dsp::loss::reason::unsupported:
        return &counts::unsupported;
    case dsp::loss::reason::truncated:
        return &counts::truncated;
    case dsp::loss::reason::given_up:
        return &counts::given_up;
    case dsp::loss::reason::header_error:
        break;
    }
    return &counts::header_errors;
}

//! For how long frames may still come that `old` can hear and `next` cannot.
std::int64_t handover(const listener& old, const listener& next)
{
    if (!same_signal(old.w, next.w) || old.stream_rate != next.stream_rate)
        return waveform_handover;
    return old.options.shift_hz != next.options.shift_hz ? buffered : 0;
}

} // namespace

listener::listener(const dsp::waveform& waveform, const dsp::receiver_options& settings)
    : w(waveform.validated()), options(settings),
      stream_rate(options.stream_rate == 0 ? w.sample_rate : options.stream_rate),
      receiver(w, options)
{
}

void listeners::add(listener next)
{
    listener& old = d_all.back();
    old.until = d_samples + handover(old, next);
    d_earlier += old.receiver.counters();
    if (d_all.size() == most) {
        // The first is the last that was known to be in use, so it stays.
        const auto idle = std::find_if_not(d_all.begin() + 1, d_all.end(), inside_a_frame);
        d_all.erase(idle == d_all.end() ? d_all.begin() + 1 : idle);
    }
    next.first = d_samples;
    d_all.push_back(std::move(next));
}

void listeners::keep_newest() { d_all.erase(d_all.begin(), d_all.end() - 1); }

std::vector<heard_packet> listeners::receive(const dsp::cf32* samples, std::size_t n)
{
    d_samples += static_cast<std::int64_t>(n);
    return hear([&](dsp::receiver& receiver) { return receiver.receive(samples, n); });
}

std::vector<heard_packet> listeners::collect()
{
    return hear([](dsp::receiver& receiver) { return receiver.collect(true); });
}

std::vector<heard_packet> listeners::flush()
{
    auto out = hear([](dsp::receiver& receiver) { return receiver.flush(); });
    settle_doubts(std::numeric_limits<std::int64_t>::max(), out);
    return out;
}

template <typename Step>
std::vector<heard_packet> listeners::hear(Step step)
{
    const bool shared = d_all.size() > 1;
    if (shared)
        d_shared_to = d_samples;
    std::vector<outcome> outcomes;
    for (std::size_t k = 0; k < d_all.size(); k++) {
        add_outcomes(k, step(d_all[k].receiver), outcomes);
        if (shared) // results can be compared only if none is still with another thread
            add_outcomes(k, d_all[k].receiver.collect(true), outcomes);
    }
    // In the stream's order, and for one frame, the oldest listener first.
    for (auto next = outcomes.begin(); next != outcomes.end(); ++next) {
        const auto later = std::find_if(outcomes.begin(), next, [&](const outcome& other) {
            return other.index > next->index + next->slack;
        });
        std::rotate(later, next, next + 1);
    }

    std::vector<heard_packet> out;
    std::size_t oldest_in_use = 0;
    for (outcome& next : outcomes) {
        const std::size_t source = next.source;
        listener& by = d_all[source];
        if (next.index - next.slack > by.until) {
            by.until = -1; // it has finished all that was its own
        } else if (next.counted_as != &counts::delivered) {
            doubt(std::move(next), out);
        } else if (deliver(std::move(next), out) ||
                   (source + 1 == d_all.size() && d_samples - by.first > 4 * buffered)) {
            // The second case ends listeners so like the newest that they decode its frames too.
            oldest_in_use = std::max(oldest_in_use, source);
        }
    }

    d_all.erase(d_all.begin(), d_all.begin() + static_cast<std::ptrdiff_t>(oldest_in_use));
    const auto finished = [&](const listener& one) {
        return one.until < 0 || (d_samples - detection_delay > one.until && !inside_a_frame(one));
    };
    d_all.erase(std::remove_if(d_all.begin(), d_all.end(), finished), d_all.end());
    if (!d_doubts.empty() && all_have_tried(d_doubts.back()))
        settle_doubts(std::numeric_limits<std::int64_t>::max(), out);
    return out;
}

bool listeners::all_have_tried(const outcome& failure) const
{
    if (failure.index >= d_shared_to)
        return true;
    // One listener's header may fail before another has come to read its own.
    return (failure.packet || d_all.size() == 1) &&
           std::none_of(d_all.begin(), d_all.end(), inside_a_frame);
}

void listeners::add_outcomes(std::size_t source, std::vector<dsp::packet> packets,
                             std::vector<outcome>& outcomes)
{
    listener& by = d_all[source];
    const std::int64_t slack = std::llround(by.w.symbol_len * by.stream_rate / by.w.sample_rate);
    for (dsp::packet& packet : packets) {
        packet.index += by.first;
        outcomes.push_back(
            {source, packet.index, slack, packet.crc_ok ? &counts::delivered : &counts::crc_errors,
             std::make_unique<heard_packet>(heard_packet{std::move(packet), by.stream_rate})});
    }
    for (const dsp::loss& lost : by.receiver.take_losses())
        outcomes.push_back({source, by.first + lost.index, slack, counter_for(lost.cause), {}});
}

//! Returns false for a frame that an older listener has delivered.
bool listeners::deliver(outcome good, std::vector<heard_packet>& out)
{
    if (good.index < d_delivered_to)
        return false;
    settle_doubts(good.index - good.slack, out);
    d_delivered_to = good.index + good.slack;
    count(std::move(good), out);
    return true;
}

void listeners::doubt(outcome failure, std::vector<heard_packet>& out)
{
    if (failure.packet) // a header has decoded, so every earlier frame is over
        settle_doubts(failure.index - failure.slack, out);
    const auto same = std::find_if(d_doubts.begin(), d_doubts.end(), [&](const outcome& other) {
        return failure.index < d_shared_to && std::abs(other.index - failure.index) < failure.slack;
    });
    if (same == d_doubts.end())
        d_doubts.push_back(std::move(failure));
    else if (failure.packet || !same->packet)
        *same = std::move(failure);
}

//! Counts the failures that begin before this sample, but for those that are part of another frame.
void listeners::settle_doubts(std::int64_t before, std::vector<heard_packet>& out)
{
    const auto later = std::stable_partition(d_doubts.begin(), d_doubts.end(),
                                             [&](const outcome& o) { return o.index < before; });
    std::for_each(d_doubts.begin(), later, [&](outcome& failure) {
        if (failure.index >= std::min(d_counted_to, d_shared_to))
            count(std::move(failure), out);
    });
    d_doubts.erase(d_doubts.begin(), later);
}

void listeners::count(outcome result, std::vector<heard_packet>& out)
{
    d_frames.*result.counted_as += 1;
    const bool whole = result.packet && result.packet->crc_ok;
    const std::int64_t extent = whole ? result.packet->length - result.slack : result.slack;
    d_counted_to = std::max(d_counted_to, result.index + extent);
    if (result.packet)
        out.push_back(std::move(*result.packet));
}

dsp::receiver_counters listeners::counters() const
{
    counts all = d_earlier;
    all += newest().receiver.counters();
    for (const auto ending : endings)
        all.*ending = d_frames.*ending;
    all.detections = ended(d_frames);
    return all;
}

} // namespace gr::sefdm
