// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/equalisation/window_filter.h"

#include <algorithm>

namespace gr::sefdm::dsp
{

void window_filter::direct_form::set(const channel_taps& channel, bool adjoint, int shift,
                                     int in_len, int out_len)
{
    gains.clear();
    offsets.clear();
    int lowest = 0, highest = 0;
    for (int i = 0; i < channel.size(); i++) {
        if (channel.taps[i] == cf32())
            continue;
        const int delay = channel.first + i - shift;
        gains.push_back(adjoint ? std::conj(channel.taps[i]) : channel.taps[i]);
        offsets.push_back(adjoint ? delay : -delay);
        lowest = std::min(lowest, offsets.back());
        highest = std::max(highest, offsets.back());
    }
    lead = -lowest;
    padded.assign(lead + std::max(in_len, highest + out_len), cf32());
}

void window_filter::set(const channel_taps& channel, int len, sample_window window)
{
    // Two transforms and a product cost about as much as this many taps applied one by one.
    constexpr int few_taps = 24;
    d_len = len;
    d_window_len = window.len;
    d_response.clear();
    if (channel.size() - std::count(channel.taps.begin(), channel.taps.end(), cf32()) <= few_taps) {
        d_forward.set(channel, false, window.start, len, window.len);
        d_adjoint.set(channel, true, window.start, window.len, len);
        return;
    }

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

void window_filter::apply(bool adjoint, const cf32* in, int in_len, cf32* out, int out_len)
{
    if (d_response.empty()) {
        auto& [gains, padded, offsets, lead] = adjoint ? d_adjoint : d_forward;
        std::copy_n(in, in_len, &padded[lead]);
        weighted_sum(gains.data(), offsets.data(), static_cast<int>(gains.size()), &padded[lead],
                     out, out_len);
        return;
    }
    d_fft->load(in, in_len);
    d_fft->filter(d_response, adjoint);
    std::copy_n(d_fft->time(), out_len, out);
}

} // namespace gr::sefdm::dsp
