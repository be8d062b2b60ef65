// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/common/names.h"
#include "dsp/frontend/resampler.h"
#include "dsp/frontend/stream_rate.h"

#include <gnuradio/sefdm/dsp/burst_maker.h>

#include <utility>

namespace gr::sefdm::dsp
{

namespace
{
//! Twice the 50 us that a radio's start-up is allowed to destroy.
constexpr double default_pad_s = 100e-6;
constexpr int max_pad = 1 << 24, max_burst = 1 << 27;
//! A channel indoors, between radios that stand still, holds for about this long.
constexpr double default_lifetime_s = 1;

int checked_pad(const char* name, std::optional<int> samples, const burst_options& options,
                double rate)
{
    const double seconds = options.pad_s.value_or(default_pad_s);
    require_range("pad_s", seconds, 0.0, 1e6);
    const int pad =
        samples.value_or(static_cast<int>(std::lround(std::min<double>(seconds * rate, max_pad))));
    require_range(name, pad, 0, max_pad);
    return pad;
}
} // namespace

void burst::copy(std::int64_t first, std::int64_t count, cf32* out) const
{
    const std::int64_t last = first + count, begin = std::clamp(pad_before, first, last),
                       end = std::clamp(size() - pad_after, first, last);
    out = std::fill_n(out, begin - first, cf32());
    if (begin < end)
        out = std::copy_n(samples.begin() + (begin - pad_before), end - begin, out);
    std::fill_n(out, last - end, cf32());
}

burst_maker::burst_maker(const waveform& w, const burst_options& options)
    : d_transmitter(w.validated(), options.frames),
      d_rate(checked_stream_rate(w, options.stream_rate)),
      d_lifetime_s(options.report_lifetime.value_or(default_lifetime_s)),
      d_pad_before(checked_pad("pad_before", options.pad_before, options, d_rate)),
      d_pad_after(checked_pad("pad_after", options.pad_after, options, d_rate)),
      d_resampler(std::make_unique<resampler>(w.sample_rate, d_rate, passband_for(w, d_rate)))
{
    if (!(d_lifetime_s > 0))
        refuse("report_lifetime is ", d_lifetime_s, "; it must be positive");
}

burst_maker::~burst_maker() = default;

burst burst_maker::make(const std::uint8_t* payload, std::size_t size, const frame_mode& mode)
{
    const auto len = static_cast<std::int64_t>(d_transmitter.frame_len(size, mode));
    if (d_resampler->output_len(len) > max_burst)
        refuse("a payload of ", size, " bytes takes over 2^27 samples at stream_rate ", d_rate);
    burst made;
    made.report_error = update_channel();
    made.sequence = d_transmitter.sequence();
    made.samples = d_transmitter.transmit(payload, size, mode);
    made.aligned = d_transmitter.aligned();
    made.frame_start = static_cast<std::int64_t>(d_transmitter.ringing());
    if (d_resampler->active())
        resample(made);
    made.pad_before = d_pad_before;
    made.pad_after = d_pad_after;
    made.frame_start += d_pad_before;
    return made;
}

void burst_maker::resample(burst& made)
{
    const cvec room_to_ring(d_resampler->lookahead());
    cvec out;
    for (const cvec* part : {&room_to_ring, &std::as_const(made.samples), &room_to_ring})
        d_resampler->process(part->data(), part->size(), out);
    d_resampler->flush(out);
    scale_to_fit(out, 1); // a peak may have lain between the waveform's samples
    made.samples = std::move(out);
    made.frame_start = d_resampler->output_len(made.frame_start + d_resampler->lookahead());
}

void burst_maker::set_report(channel_report report)
{
    d_report = std::move(report);
    d_report_time = wall_clock::now();
}

void burst_maker::clear_report()
{
    d_report.reset();
    d_transmitter.clear_channel();
}

std::string burst_maker::update_channel()
{
    if (std::chrono::duration<double>(wall_clock::now() - d_report_time).count() > d_lifetime_s)
        clear_report();
    try {
        if (const auto report = std::exchange(d_report, std::nullopt))
            d_transmitter.set_channel(*report);
    } catch (const std::invalid_argument& error) {
        return error.what();
    }
    return {};
}

} // namespace gr::sefdm::dsp
