// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/link/frame_scheduler.h"

#include "dsp/common/names.h"
#include "dsp/framing/training.h"

#include <algorithm>
#include <utility>

namespace gr::sefdm::dsp
{

namespace
{

//! The samples on either side of a window that interpolating it reads.
constexpr int interpolator_reach = 8;
//! A clock that is 120 ppm slow ends a frame one sample late for each this many.
constexpr int slow_clock_samples = 8192;
//! The most samples that the synchroniser is given at a time.
constexpr std::size_t piece = 512;

double checked_max_cfo(const waveform& w, const receiver_options& options)
{
    require_range("max_offset", options.max_offset, 0.0, 64.0);
    return std::min(options.max_offset / w.symbol_len, 0.25);
}

//! It has no taps if the estimate is of no use to a transmitter.
channel_report report_of(const acquired_frame& frame)
{
    const cvec& taps = frame.estimate.channel.taps;
    const float power = energy(taps.data(), taps.size());
    if (!(power > 1e-12F && power < 1e12F && frame.estimate.noise_var < 1e12F))
        return {};
    channel_report report{taps, frame.estimate.noise_var / power,
                          static_cast<std::uint16_t>(frame.header.sequence)};
    for (cf32& tap : report.taps)
        tap /= std::sqrt(power);
    return report;
}

} // namespace

frame_scheduler::frame_scheduler(const waveform& w, const receiver_options& options)
    : d_layout(w), d_front(d_layout, pilot_points(w)),
      d_sync(preamble_samples(w), checked_max_cfo(w, options), effort::quick),
      d_queue(d_layout, options), d_history(delay_reach(w) + 2 * interpolator_reach)
{
    if (options.live)
        d_clock.emplace(w.sample_rate, options.threads);
}

std::int64_t frame_scheduler::frame_start(const detection& preamble) const
{
    return preamble.index - d_layout.preamble_start;
}

std::int64_t frame_scheduler::header_due() const
{
    if (d_found.empty())
        return never;
    return std::max(frame_start(d_found.front()) + d_front.span(),
                    d_found.front().index + d_sync.latency());
}

//! How far late paths and a slow clock can carry a frame past its nominal end.
std::int64_t frame_scheduler::overhang(const current_frame& frame) const
{
    return delay_reach(d_layout.body) + interpolator_reach +
           (frame.end - frame.start) / slow_clock_samples;
}

// The first try comes with the frame's last sample, so that a lone burst is delivered at once.
std::int64_t frame_scheduler::body_due() const
{
    return d_current ? d_current->end + (d_current->job ? 0 : overhang(*d_current)) : never;
}

void frame_scheduler::run_until(std::int64_t position)
{
    while (std::min(header_due(), body_due()) <= position) {
        if (body_due() <= header_due())
            step_body();
        else
            read_header();
    }
}

//! What there is of the stream from `from` up to `to`, with positions counted from `start`.
frame_samples frame_scheduler::view(std::int64_t start, std::int64_t from, std::int64_t to) const
{
    from = std::clamp(from, d_samples.begin(), d_samples.end());
    to = std::clamp(to, from, d_samples.end());
    return {d_samples.at(from), static_cast<int>(from - start), static_cast<int>(to - start)};
}

void frame_scheduler::read_header()
{
    const std::int64_t now = header_due();
    const detection next = d_found.front();
    d_found.erase(d_found.begin());
    const std::int64_t start = frame_start(next);
    while (d_current && start >= d_current->end - overhang(*d_current))
        step_body();

    // A doubtful preamble never ends another frame. It counts only if a header follows it, and
    // so does any preamble inside a frame, where data can look like one.
    if (!next.sure && d_current)
        return;
    const bool inside = start < d_covered_to;
    std::optional<acquired_frame> frame =
        d_front.acquire(view(start, start - d_history, start + d_front.span()), next.cfo,
                        next.amplitude, inside ? effort::quick : effort::thorough);
    loss lost{start, loss::reason::truncated, next.snr_db, next.cfo * d_layout.body.sample_rate};
    if (frame && decodable(frame->header)) {
        accept(std::move(*frame), lost);
        // The synchroniser has had no samples past this, however the stream was chunked.
        const std::int64_t ahead =
            std::max<std::int64_t>(now, next.index + d_sync.latency() + piece);
        if (now <= d_samples.end()) // and not at a flush, after which the stream starts afresh
            d_sync.expect_frame(ahead, d_covered_to);
    } else if (next.sure && !inside) {
        if (frame)
            lost.cause = loss::reason::unsupported;
        else if (start + d_layout.body_start <= d_samples.end())
            lost.cause = loss::reason::header_error;
        d_counters.detections++;
        d_queue.add_loss(lost);
    }
}

bool frame_scheduler::decodable(const frame_header& header) const
{
    return header.supported() && (!header.aligned || d_layout.body.guard == guard_kind::as) &&
           d_layout.frame_len(header) <= max_frame_len;
}

void frame_scheduler::accept(acquired_frame frame, const loss& if_cut)
{
    const std::int64_t start = if_cut.index;
    if (start >= d_last_start + 2 * d_layout.half_len) {
        d_counters.detections++;
        abandon_current();
    } else if (!d_current || !d_current->job || d_current->snr >= frame.snr) {
        return; // the same frame along another path, and seen no better
    }
    d_last_start = start;
    d_sender_cfo = frame.corrections.cfo;

    frame_job job;
    packet& result = job.result;
    const waveform announced = d_layout.announced(frame.header);
    result.index = start;
    result.length = d_layout.frame_len(frame.header);
    result.sequence = static_cast<std::uint16_t>(frame.header.sequence);
    result.aligned = frame.header.aligned != 0;
    result.modulation = announced.modulation;
    result.fec = announced.fec;
    result.pilot_spacing = announced.pilot_spacing;
    result.channel = report_of(frame);
    if (!result.channel.taps.empty()) {
        d_report = result.channel;
        d_counters.reports++;
    }
    const double snr = frame.snr;
    const std::int64_t end = start + result.length;
    job.frame = std::move(frame);
    d_current = {start, end, snr, if_cut, std::move(job)};
    d_covered_to = end - overhang(*d_current);
}

void frame_scheduler::abandon_current()
{
    if (d_current && d_current->job)
        d_queue.add_loss(d_current->if_cut);
    else if (d_current)
        d_queue.close({false, {}, true});
    d_current.reset();
}

void frame_scheduler::step_body()
{
    current_frame& frame = *d_current;
    const std::int64_t missing = frame.end - d_samples.end();
    if (!frame.job) {
        if (!d_queue.last_is_done()) {
            const frame_samples late = view(frame.start, frame.end, body_due());
            d_queue.close({true,
                           {late.data, late.data + (late.end - late.begin)},
                           missing > overhang(frame)});
        }
        d_current.reset();
    } else if (missing > d_layout.body.symbol_period() + overhang(frame)) {
        abandon_current();
    } else {
        const frame_samples all = view(frame.start, frame.start - d_history, frame.end);
        cvec& copy = frame.job->samples;
        if (!d_spares.empty()) {
            copy = std::move(d_spares.back());
            d_spares.pop_back();
        }
        copy.resize(all.end - all.begin);
        std::copy_n(all.data, copy.size(), copy.data());
        frame.job->first_sample = all.begin;
        if (d_clock) {
            d_clock->account(wall_clock::now(), d_samples.end());
            frame.job->deadline = d_clock->deadline(frame.end - frame.start);
        }
        d_queue.submit(std::move(*frame.job), frame.if_cut);
        frame.job.reset();
    }
}

void frame_scheduler::release_samples()
{
    std::int64_t needed =
        (d_found.empty() ? d_sync.settled() : d_found.front().index) - d_layout.preamble_start;
    if (d_current)
        needed = std::min(needed, d_current->job ? d_current->start : d_current->end);
    d_samples.release(needed - d_history);
}

void frame_scheduler::begin_call()
{
    if (d_clock)
        d_clock->resume(wall_clock::now());
}

void frame_scheduler::end_call()
{
    if (d_clock)
        d_clock->account(wall_clock::now(), d_samples.end());
}

void frame_scheduler::push(const cf32* samples, std::size_t n)
{
    for (std::size_t done = 0, count = 0; done < n; done += count) {
        count =
            std::min({piece, n - done, static_cast<std::size_t>(header_due() - d_samples.end())});
        std::copy_n(samples + done, count, d_samples.extend(count));
        d_sync.push(samples + done, count, d_found);
        run_until(d_samples.end());
        release_samples();
    }
}

void frame_scheduler::flush()
{
    d_sync.flush(d_found);
    run_until(never - 1);
    d_last_start = d_covered_to = -never;
    d_samples.restart(d_samples.end());
}

std::optional<frame_queue::entry> frame_scheduler::take(bool wait)
{
    std::optional<frame_queue::entry> done = d_queue.take(wait);
    if (done && done->has_packet)
        d_spares.push_back(std::move(done->job.samples));
    return done;
}

} // namespace gr::sefdm::dsp
