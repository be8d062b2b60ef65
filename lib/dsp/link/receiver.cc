// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/common/numeric.h"
#include "dsp/link/frame_scheduler.h"

#include <gnuradio/sefdm/dsp/receiver.h>

#include <algorithm>

namespace gr::sefdm::dsp
{

namespace
{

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

struct receiver::impl {
    impl(const waveform& w, const receiver_options& options) : frames(w, options) {}

    frame_scheduler frames;
    cvec usable = cvec(4096);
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
    impl& rx = *d_impl;
    std::vector<packet> out;
    for (std::size_t done = 0; done < n; done += rx.usable.size()) {
        const std::size_t count = std::min(rx.usable.size(), n - done);
        rx.frames.counters().bad_samples += copy_usable(samples + done, rx.usable.data(), count);
        rx.frames.counters().samples += count;
        rx.frames.push(rx.usable.data(), count, out);
    }
    return out;
}

std::vector<packet> receiver::flush()
{
    std::vector<packet> out;
    d_impl->frames.flush(out);
    return out;
}

std::vector<packet> receiver::collect(bool wait)
{
    std::vector<packet> out;
    d_impl->frames.collect(wait, out);
    return out;
}

std::vector<loss> receiver::take_losses() { return d_impl->frames.take_losses(); }
const std::optional<channel_report>& receiver::channel() const { return d_impl->frames.channel(); }
const receiver_counters& receiver::counters() const { return d_impl->frames.counters(); }

} // namespace gr::sefdm::dsp
