// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/link/frame_scheduler.h"

#include "dsp/common/names.h"
#include "dsp/framing/training.h"
#include "dsp/link/body_decoder.h"

#include <gnuradio/sefdm/dsp/receiver.h>

#include <array>
#include <limits>
#include <utility>

namespace gr::sefdm::dsp
{

namespace
{
constexpr std::int64_t never = std::numeric_limits<std::int64_t>::max();

double checked_max_cfo(const waveform& w, const receiver_options& options)
{
    require_range("max_offset", options.max_offset, 0.0, 64.0);
    return std::min(options.max_offset / w.symbol_len, 0.25);
}

std::optional<channel_report> report_of(const acquired_frame& frame)
{
    const cvec& taps = frame.estimate.channel.taps;
    const float power = energy(taps.data(), taps.size());
    if (!(power > 1e-12F && power < 1e12F && frame.estimate.noise_var < 1e12F))
        return std::nullopt;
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
 * the output independent of the chunking.
 */
struct frame_scheduler::impl {
    //! A frame whose header has decoded.
    struct pending_frame {
        acquired_frame frame;
        std::int64_t end;
        bool tried = false;
        std::optional<packet> verdict; //!< from a first try that a second cannot improve on
    };

    impl(const waveform& w, const receiver_options& receiver_options)
        : options(receiver_options), layout(w),
          sync(preamble_samples(w), checked_max_cfo(w, options), true), front(layout),
          training(-delay_reach(w), delay_reach(w)),
          history(delay_reach(w) + layout.preamble_start + 16)
    {
    }

    std::int64_t frame_start(const detection& found) const
    {
        return found.index - layout.preamble_start;
    }

    std::int64_t header_due() const
    {
        if (found.empty())
            return never;
        return std::max(frame_start(found.front()) + front.span(),
                        found.front().index + sync.latency());
    }

    //! How far late paths and a slow clock can carry a frame past its nominal end.
    std::int64_t overhang(const pending_frame& p) const
    {
        return delay_reach(layout.body) + 8 + (p.end - p.frame.corrections.start) / 8192;
    }

    // A quick try comes with the frame's last sample, so that a lone burst is delivered at once.
    std::int64_t body_due() const
    {
        return pending ? pending->end + (pending->tried ? overhang(*pending) : 0) : never;
    }

    void run_until(std::int64_t position, std::vector<packet>& out)
    {
        while (std::min(header_due(), body_due()) <= position) {
            if (body_due() <= header_due())
                decode_body(out);
            else
                decode_header(out);
        }
    }

    void decode_header(std::vector<packet>& out)
    {
        const detection next = found.front();
        found.erase(found.begin());
        const std::int64_t start = frame_start(next);
        const bool inside = pending && start < pending->end - overhang(*pending);
        while (pending && !inside)
            decode_body(out);

        // A doubtful preamble never ends another frame. It counts only if a header follows it, and
        // so does any preamble inside a frame, where data can look like one.
        if (!next.sure && inside)
            return;
        std::optional<acquired_frame> frame = front.acquire(samples, next);
        if (frame && decodable(frame->header)) {
            accept(std::move(*frame));
        } else if (next.sure && !inside && start >= delivered_to) {
            counters.detections++;
            const bool cut = start + layout.body_start > samples.end();
            (frame ? counters.unsupported : cut ? counters.truncated : counters.header_errors)++;
        }
    }

    bool decodable(const frame_header& header) const
    {
        return header.supported() && (!header.aligned || layout.body.guard == guard_kind::as) &&
               layout.frame_len(header) <= max_frame_len;
    }

    void accept(acquired_frame frame)
    {
        const std::int64_t start = frame.corrections.start;
        if (start >= last_start + 2 * layout.half_len) {
            counters.detections++;
            counters.truncated += pending ? 1 : 0;
        } else if (!pending || pending->frame.snr >= frame.snr) {
            return; // the same frame along another path, and seen no better
        }
        last_start = start;
        front.swap_training(training);
        if (auto fresh = report_of(frame)) {
            report = std::move(fresh);
            counters.reports++;
        }
        const std::int64_t end = start + layout.frame_len(frame.header);
        pending = {std::move(frame), end, false, std::nullopt};
    }

    void decode_body(std::vector<packet>& out)
    {
        if (!pending)
            return;
        const std::int64_t missing = pending->end - samples.end();
        if (missing > layout.body.symbol_period() + overhang(*pending)) {
            counters.truncated++;
            pending.reset();
            return;
        }
        body_decoder& body = decoder(pending->frame.header, !pending->tried);
        std::optional<packet> verdict = std::exchange(pending->verdict, std::nullopt);
        packet result = verdict
                            ? std::move(*verdict)
                            : body.decode(samples, body_due(), layout, pending->frame, training);
        if (!result.crc_ok && !pending->tried) {
            pending->tried = true;
            if (body.hopeless())
                pending->verdict = std::move(result);
            return;
        }
        if (result.crc_ok)
            delivered_to = pending->end - overhang(*pending);
        if (!result.crc_ok && missing > overhang(*pending)) {
            counters.truncated++;
        } else {
            (result.crc_ok ? counters.delivered : counters.crc_errors)++;
            out.push_back(std::move(result));
        }
        pending.reset();
    }

    body_decoder& decoder(const frame_header& header, bool quick)
    {
        auto& slot = decoders.at(2 * header.modulation + quick);
        if (!slot)
            slot = std::make_unique<body_decoder>(layout.announced(header), options, quick);
        return *slot;
    }

    void release_samples()
    {
        std::int64_t needed = found.empty() ? sync.settled() : found.front().index;
        if (pending)
            needed = std::min(needed, pending->frame.corrections.start);
        samples.release(needed - history);
    }

    const receiver_options options;
    const frame_layout layout;
    synchronizer sync;
    acquisition front;
    tap_estimator training;
    const int history; //!< samples before a preamble that may be read
    std::array<std::unique_ptr<body_decoder>, 10> decoders;

    stream_buffer samples;
    std::vector<detection> found;
    std::int64_t last_start = -never;   //!< of the last frame whose header decoded
    std::int64_t delivered_to = -never; //!< the earliest that the last good frame can have ended
    std::optional<pending_frame> pending;
    std::optional<channel_report> report;
    receiver_counters counters;
    std::vector<loss> losses;
};

frame_scheduler::frame_scheduler(const waveform& w, const receiver_options& options)
    : d_impl(std::make_unique<impl>(w, options))
{
}
frame_scheduler::~frame_scheduler() = default;

void frame_scheduler::push(const cf32* samples, std::size_t n, std::vector<packet>& out)
{
    constexpr std::size_t piece = 4096;
    impl& rx = *d_impl;
    for (std::size_t done = 0; done < n; done += piece) {
        const std::size_t count = std::min(piece, n - done);
        std::copy_n(samples + done, count, rx.samples.extend(count));
        rx.sync.push(samples + done, count, rx.found);
        rx.run_until(rx.samples.end(), out);
        rx.release_samples();
    }
}

void frame_scheduler::flush(std::vector<packet>& out)
{
    impl& rx = *d_impl;
    rx.sync.flush(rx.found);
    rx.run_until(never - 1, out);
    rx.last_start = rx.delivered_to = -never;
    rx.samples.restart(rx.samples.end());
}

void frame_scheduler::collect(bool, std::vector<packet>&) {}
std::vector<loss> frame_scheduler::take_losses() { return std::exchange(d_impl->losses, {}); }
const std::optional<channel_report>& frame_scheduler::channel() const { return d_impl->report; }
receiver_counters& frame_scheduler::counters() { return d_impl->counters; }

} // namespace gr::sefdm::dsp
