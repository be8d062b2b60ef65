// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/frontend/front_end.h"

#include "dsp/frontend/stream_rate.h"

namespace gr::sefdm::dsp
{

namespace
{
constexpr double samples_in_cache = 4096;

//! Copies, with zeros for samples whose squares could not be summed. Returns how many those were.
SEFDM_VECTORISED std::size_t copy_usable(const cf32* in, cf32* out, std::size_t n)
{
    constexpr float limit = 1e12F;
    const auto* p = reinterpret_cast<const float*>(in);
    auto* o = reinterpret_cast<float*>(out);
    int any_bad = 0;
#pragma omp simd reduction(| : any_bad)
    for (std::size_t i = 0; i < 2 * n; i++) {
        o[i] = p[i];
        any_bad |= std::abs(p[i]) <= limit ? 0 : 1;
    }
    std::size_t bad = 0;
    for (std::size_t i = 0; any_bad && i < n; i++)
        if (!(std::abs(in[i].real()) <= limit && std::abs(in[i].imag()) <= limit)) {
            out[i] = 0;
            bad++;
        }
    return bad;
}

} // namespace

front_end::front_end(const waveform& w, const receiver_options& options,
                     receiver_counters& counters)
    : d_counters(counters),
      d_stream_rate(checked_stream_rate(w, options.stream_rate, options.shift_hz)),
      d_piece(static_cast<std::size_t>(samples_in_cache *
                                       std::min(1.0, d_stream_rate / w.sample_rate))),
      d_mixer(-options.shift_hz / d_stream_rate),
      d_resampler(d_stream_rate, w.sample_rate, passband_for(w, d_stream_rate))
{
}

const cvec& front_end::process(const cf32* samples, std::size_t n)
{
    d_usable.resize(n);
    d_counters.bad_samples += copy_usable(samples, d_usable.data(), n);
    d_counters.samples += n;
    d_mixer.process(d_usable.data(), n);
    if (!d_resampler.active())
        return d_usable;
    d_resampled.clear();
    d_resampler.process(d_usable.data(), n, d_resampled);
    return d_resampled;
}

const cvec& front_end::flush()
{
    d_resampled.clear();
    d_resampler.flush(d_resampled);
    return d_resampled;
}

} // namespace gr::sefdm::dsp
