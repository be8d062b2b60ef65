// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/frontend/front_end.h"

#include "dsp/frontend/stream_rate.h"

namespace gr::sefdm::dsp
{

namespace
{
constexpr double samples_in_cache = 512;
//! Beyond this, sums of squares would overflow a float.
constexpr float greatest_usable = 1e12F;
//! Full scale is 1, and an 8-bit converter's highest code is the lowest that stands for it.
constexpr float rail = 127.0F / 128;

//! Copies, and returns the greatest magnitude of I or Q, or NaN if there is one.
SEFDM_VECTORISED float copy_and_measure(const cf32* in, cf32* out, std::size_t n)
{
    // Without their signs, floats order as their bits do, with NaN above infinity.
    const auto* from = reinterpret_cast<const float*>(in);
    auto* to = reinterpret_cast<float*>(out);
    std::int32_t greatest = 0;
#pragma omp simd reduction(max : greatest)
    for (std::size_t i = 0; i < 2 * n; i++) {
        to[i] = from[i];
        const std::int32_t bits = __builtin_bit_cast(std::int32_t, from[i]) & 0x7FFFFFFF;
        greatest = bits > greatest ? bits : greatest;
    }
    return __builtin_bit_cast(float, greatest);
}
} // namespace

front_end::front_end(const waveform& w, const receiver_options& options, sample_sink& sink,
                     receiver_counters& counters)
    : d_sink(sink), d_counters(counters),
      d_stream_rate(checked_stream_rate(w, options.stream_rate, options.shift_hz)),
      d_piece(static_cast<std::size_t>(
          std::clamp(samples_in_cache * d_stream_rate / w.sample_rate, 1.0, samples_in_cache))),
      d_mixer(-options.shift_hz / d_stream_rate),
      d_resampler(d_stream_rate, w.sample_rate, passband_for(w, d_stream_rate))
{
    if (!options.reject_interference)
        return;
    const band_plan plan(w, options.max_offset);
    d_filter.emplace(plan, w.sample_rate, sink, counters);
    if (d_resampler.active())
        d_blanker.emplace(plan, d_stream_rate / w.sample_rate, counters.blanked_samples);
}

void front_end::process(const cf32* samples, std::size_t n)
{
    for (std::size_t done = 0; done < n; done += d_piece) {
        const std::size_t count = std::min(d_piece, n - done);
        if (d_filter && !d_resampler.active()) { // the usual way, which needs no copy but this
            cf32* admitted = d_filter->extend(count);
            admit(samples + done, admitted, count);
            d_mixer.process(admitted, count);
            d_filter->run();
            continue;
        }
        d_admitted.resize(count);
        admit(samples + done, d_admitted.data(), count);
        if (d_blanker)
            d_blanker->process(d_admitted);
        convert();
    }
}

void front_end::flush()
{
    if (d_blanker) {
        d_blanker->flush(d_admitted);
        convert();
    }
    d_resampler.flush(d_resampled);
    pass_on();
    if (d_filter)
        d_filter->flush();
}

//! Copies, with zeros for the samples that cannot be used, and counts those and the clipped ones.
void front_end::admit(const cf32* in, cf32* out, std::size_t n)
{
    d_counters.samples += n;
    if (copy_and_measure(in, out, n) < (d_within_rails ? rail : greatest_usable))
        return;
    for (std::size_t i = 0; i < n; i++) {
        const float re = std::abs(in[i].real()), im = std::abs(in[i].imag());
        if (!(re <= greatest_usable && im <= greatest_usable)) {
            out[i] = 0;
            d_counters.bad_samples++;
        } else if (std::max(re, im) >= rail) {
            d_within_rails = d_within_rails && std::max(re, im) <= 1;
            d_counters.clipped_samples += d_within_rails ? 1 : 0;
        }
    }
}

void front_end::convert()
{
    d_mixer.process(d_admitted.data(), d_admitted.size());
    d_resampler.process(d_admitted.data(), d_admitted.size(), d_resampled);
    pass_on();
}

void front_end::pass_on()
{
    if (d_filter) {
        std::copy(d_resampled.begin(), d_resampled.end(), d_filter->extend(d_resampled.size()));
        d_filter->run();
    } else {
        d_sink.push(d_resampled.data(), d_resampled.size());
    }
    d_resampled.clear();
}

} // namespace gr::sefdm::dsp
