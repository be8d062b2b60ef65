// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/equalisation/window_filter.h"

#include <algorithm>

namespace gr::sefdm::dsp
{

namespace
{
//! Calls f(tap, position in the input, position in the window, count) where a tap joins them.
template <typename F>
void for_each_path(const channel_taps& channel, int len, sample_window window, F f)
{
    for (int i = 0; i < channel.size(); i++) {
        const int delay = channel.first + i;
        const int from = std::max(window.start, delay), to = std::min(window.end(), delay + len);
        if (from < to && channel.taps[i] != cf32())
            f(channel.taps[i], from - delay, from - window.start, to - from);
    }
}
} // namespace

void add_convolved(const channel_taps& channel, cf32 gain, const cf32* x, int len,
                   sample_window window, cf32* out)
{
    for_each_path(channel, len, window, [=](cf32 tap, int in, int at, int count) {
        add_scaled(gain * tap, x + in, out + at, count);
    });
}

void window_filter::set(const channel_taps& channel, int len, sample_window window)
{
    constexpr int few_taps = 12;
    d_channel = channel;
    d_len = len;
    d_window = window;
    d_response.clear();
    if (channel.size() - std::count(channel.taps.begin(), channel.taps.end(), cf32()) <= few_taps)
        return;

    // Long enough that nothing wraps into the window. Delays count from the window's start.
    const int span =
        std::max(window.end(), len + channel.last()) - std::min(window.start, channel.first);
    const int size = fft::fast_size(span);
    if (!d_fft || d_fft->size() != size)
        d_fft.emplace(size);
    std::fill_n(d_fft->time(), size, cf32());
    for (int i = 0; i < channel.size(); i++)
        d_fft->time()[wrap(channel.first + i - window.start, size)] =
            channel.taps[i] / static_cast<float>(size);
    d_fft->forward();
    d_response.assign(d_fft->freq(), d_fft->freq() + size);
}

void window_filter::forward(const cf32* sent, cf32* received)
{
    if (d_response.empty() || !d_fft) {
        std::fill_n(received, d_window.len, cf32());
        add_convolved(d_channel, 1, sent, d_len, d_window, received);
        return;
    }
    d_fft->load(sent, d_len);
    d_fft->forward();
    multiply(d_response.data(), d_fft->freq(), d_fft->freq(), d_response.size());
    d_fft->inverse();
    std::copy_n(d_fft->time(), d_window.len, received);
}

void window_filter::adjoint(const cf32* received, cf32* sent)
{
    if (d_response.empty() || !d_fft) {
        std::fill_n(sent, d_len, cf32());
        for_each_path(d_channel, d_len, d_window, [=](cf32 tap, int in, int at, int count) {
            add_scaled(std::conj(tap), received + at, sent + in, count);
        });
        return;
    }
    d_fft->load(received, d_window.len);
    d_fft->forward();
    multiply_conj(d_response.data(), d_fft->freq(), d_fft->freq(), d_response.size());
    d_fft->inverse();
    std::copy_n(d_fft->time(), d_len, sent);
}

} // namespace gr::sefdm::dsp
