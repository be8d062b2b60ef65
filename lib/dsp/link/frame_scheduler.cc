// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/link/frame_scheduler.h"

#include "dsp/common/names.h"
#include "dsp/common/stream_buffer.h"
#include "dsp/framing/training.h"
#include "dsp/link/pace.h"
#include "dsp/sync/synchronizer.h"

#include <algorithm>
#include <limits>
#include <utility>

namespace gr::sefdm::dsp
{

namespace
{

constexpr std::int64_t never = std::numeric_limits<std::int64_t>::max();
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

/*!
 * The synchroniser runs all the time, so a frame that starts inside another is still found. Every
 * step is due at a position in the stream, and steps are taken in that order; this is what makes
 * the output independent of the chunking. No step depends on whether a body decoded, which makes
 * it independent of the threads too.
 */
struct frame_scheduler::impl {
    //! The frame whose header decoded last, until its last echoes have come.
    struct current_frame {
        std::int64_t start, end;
        double snr;
        loss if_cut;
        std::optional<frame_job> job; //!< until it is submitted
    };

    impl(const waveform& w, const receiver_options& options)
        : layout(w), front(layout, pilot_points(w)),
          sync(preamble_samples(w), checked_max_cfo(w, options), effort::quick),
          queue(layout, options), history(delay_reach(w) + 2 * interpolator_reach)
    {
        if (options.live)
            clock.emplace(w.sample_rate, options.threads);
    }

    std::int64_t frame_start(const detection& preamble) const
    {
        return preamble.index - layout.preamble_start;
    }

    std::int64_t header_due() const
    {
        if (found.empty())
            return never;
        return std::max(frame_start(found.front()) + front.span(),
                        found.front().index + sync.latency());
    }

    //! How far late paths and a slow clock can carry a frame past its nominal end.
    std::int64_t overhang(const current_frame& frame) const
    {
        return delay_reach(layout.body) + interpolator_reach +
               (frame.end - frame.start) / slow_clock_samples;
    }

    // The first try comes with the frame's last sample, so that a lone burst is delivered at once.
    std::int64_t body_due() const
    {
        return current ? current->end + (current->job ? 0 : overhang(*current)) : never;
    }

    void run_until(std::int64_t position)
    {
        while (std::min(header_due(), body_due()) <= position) {
            if (body_due() <= header_due())
                step_body();
            else
                read_header();
        }
    }

    //! What there is of the stream from `from` up to `to`, with positions counted from `start`.
    frame_samples view(std::int64_t start, std::int64_t from, std::int64_t to) const
    {
        from = std::clamp(from, samples.begin(), samples.end());
        to = std::clamp(to, from, samples.end());
        return {samples.at(from), static_cast<int>(from - start), static_cast<int>(to - start)};
    }

    void read_header()
    {
        const std::int64_t now = header_due();
        const detection next = found.front();
        found.erase(found.begin());
        const std::int64_t start = frame_start(next);
        while (current && start >= current->end - overhang(*current))
            step_body();

        // A doubtful preamble never ends another frame. It counts only if a header follows it, and
        // so does any preamble inside a frame, where data can look like one.
        if (!next.sure && current)
            return;
        const bool inside = start < covered_to;
        std::optional<acquired_frame> frame =
            front.acquire(view(start, start - history, start + front.span()), next.cfo,
                          next.amplitude, inside ? effort::quick : effort::thorough);
        loss lost{start, loss::reason::truncated, next.snr_db, next.cfo * layout.body.sample_rate};
        if (frame && decodable(frame->header)) {
            accept(std::move(*frame), lost);
            // The synchroniser has had no samples past this, however the stream was chunked.
            const std::int64_t ahead =
                std::max<std::int64_t>(now, next.index + sync.latency() + piece);
            if (now <= samples.end()) // and not at a flush, after which the stream starts afresh
                sync.expect_frame(ahead, covered_to);
        } else if (next.sure && !inside) {
            if (frame)
                lost.cause = loss::reason::unsupported;
            else if (start + layout.body_start <= samples.end())
                lost.cause = loss::reason::header_error;
            counters.detections++;
            queue.add_loss(lost);
        }
    }

    bool decodable(const frame_header& header) const
    {
        return header.supported() && (!header.aligned || layout.body.guard == guard_kind::as) &&
               layout.frame_len(header) <= max_frame_len;
    }

    void accept(acquired_frame frame, const loss& if_cut)
    {
        const std::int64_t start = if_cut.index;
        if (start >= last_start + 2 * layout.half_len) {
            counters.detections++;
            abandon_current();
        } else if (!current || !current->job || current->snr >= frame.snr) {
            return; // the same frame along another path, and seen no better
        }
        last_start = start;
        sender_cfo = frame.corrections.cfo;

        frame_job job;
        packet& result = job.result;
        const waveform announced = layout.announced(frame.header);
        result.index = start;
        result.length = layout.frame_len(frame.header);
        result.sequence = static_cast<std::uint16_t>(frame.header.sequence);
        result.aligned = frame.header.aligned != 0;
        result.modulation = announced.modulation;
        result.fec = announced.fec;
        result.pilot_spacing = announced.pilot_spacing;
        result.channel = report_of(frame);
        if (!result.channel.taps.empty()) {
            report = result.channel;
            counters.reports++;
        }
        const double snr = frame.snr;
        const std::int64_t end = start + result.length;
        job.frame = std::move(frame);
        current = {start, end, snr, if_cut, std::move(job)};
        covered_to = end - overhang(*current);
    }

    void abandon_current()
    {
        if (current && current->job)
            queue.add_loss(current->if_cut);
        else if (current)
            queue.close({false, {}, true});
        current.reset();
    }

    void step_body()
    {
        if (!current)
            return;
        current_frame& frame = *current;
        const std::int64_t missing = frame.end - samples.end();
        if (!frame.job) {
            if (!queue.last_is_done()) {
                const frame_samples late = view(frame.start, frame.end, body_due());
                queue.close({true,
                             {late.data, late.data + (late.end - late.begin)},
                             missing > overhang(frame)});
            }
            current.reset();
        } else if (missing > layout.body.symbol_period() + overhang(frame)) {
            abandon_current();
        } else {
            const frame_samples all = view(frame.start, frame.start - history, frame.end);
            cvec& copy = frame.job->samples;
            if (!spares.empty()) {
                copy = std::move(spares.back());
                spares.pop_back();
            }
            copy.resize(all.end - all.begin);
            std::copy_n(all.data, copy.size(), copy.data());
            frame.job->first_sample = all.begin;
            if (clock) {
                clock->account(wall_clock::now(), samples.end());
                frame.job->deadline = clock->deadline(frame.end - frame.start);
            }
            queue.submit(std::move(*frame.job), frame.if_cut);
            frame.job.reset();
        }
    }

    void release_samples()
    {
        std::int64_t needed =
            (found.empty() ? sync.settled() : found.front().index) - layout.preamble_start;
        if (current)
            needed = std::min(needed, current->job ? current->start : current->end);
        samples.release(needed - history);
    }

    const frame_layout layout;
    acquisition front;
    synchronizer sync;
    frame_queue queue;
    const int history; //!< samples before a frame that may be read

    std::optional<pace> clock; //!< a live receiver's
    stream_buffer samples;
    std::vector<cvec> spares; //!< finished jobs' buffers: never more than were in use at once
    std::vector<detection> found;
    std::optional<current_frame> current;
    std::int64_t last_start = -never; //!< of the last frame whose header decoded
    std::int64_t covered_to = -never; //!< the earliest that it can have ended
    std::optional<channel_report> report;
    std::optional<double> sender_cfo;
    receiver_counters counters;
};

frame_scheduler::frame_scheduler(const waveform& w, const receiver_options& options)
    : d_impl(std::make_unique<impl>(w, options))
{
}
frame_scheduler::~frame_scheduler() = default;

void frame_scheduler::begin_call()
{
    if (d_impl->clock)
        d_impl->clock->resume(wall_clock::now());
}

void frame_scheduler::end_call()
{
    if (d_impl->clock)
        d_impl->clock->account(wall_clock::now(), d_impl->samples.end());
}

void frame_scheduler::push(const cf32* samples, std::size_t n)
{
    impl& rx = *d_impl;
    for (std::size_t done = 0, count = 0; done < n; done += count) {
        count = std::min(
            {piece, n - done, static_cast<std::size_t>(rx.header_due() - rx.samples.end())});
        std::copy_n(samples + done, count, rx.samples.extend(count));
        rx.sync.push(samples + done, count, rx.found);
        rx.run_until(rx.samples.end());
        rx.release_samples();
    }
}

void frame_scheduler::flush()
{
    impl& rx = *d_impl;
    rx.sync.flush(rx.found);
    rx.run_until(never - 1);
    rx.last_start = rx.covered_to = -never;
    rx.samples.restart(rx.samples.end());
}

std::optional<frame_queue::entry> frame_scheduler::take(bool wait)
{
    std::optional<frame_queue::entry> done = d_impl->queue.take(wait);
    if (done && done->has_packet)
        d_impl->spares.push_back(std::move(done->job.samples));
    return done;
}

const std::optional<channel_report>& frame_scheduler::channel() const { return d_impl->report; }
std::optional<double> frame_scheduler::sender_cfo() const { return d_impl->sender_cfo; }
receiver_counters& frame_scheduler::counters() { return d_impl->counters; }

} // namespace gr::sefdm::dsp
