// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/channel/fir.h"

#include "dsp/common/kaiser_sinc.h"
#include "dsp/common/names.h"

#include <algorithm>

namespace gr::sefdm::dsp
{

void add_convolved(const channel_taps& channel, cf32 gain, const cf32* x, int len,
                   sample_window window, cf32* out)
{
    for (int i = 0; i < channel.size(); i++) {
        const int delay = channel.first + i;
        const int from = std::max(window.start, delay), to = std::min(window.end(), delay + len);
        if (from < to && channel.taps[i] != cf32())
            add_scaled(gain * channel.taps[i], x + from - delay, out + from - window.start,
                       to - from);
    }
}

void convolve(const channel_taps& h, const cf32* x, int n, int from, int to, cf32* out)
{
    std::fill(out, out + (to - from), cf32());
    add_convolved(h, 1, x, n, {from, to - from}, out);
}

void filter_stream(const channel_taps& h, const cf32* x, int n, cf32* out)
{
    std::fill_n(out, n, cf32());
    for (int i = 0; i < h.size(); i++)
        if (h.taps[i] != cf32())
            add_scaled(h.taps[i], x - h.first - i, out, n);
}

channel_taps fractional_delay(double delay)
{
    require_range("delay", delay, -1e9, 1e9);
    const int whole = static_cast<int>(std::floor(delay));
    if (std::abs(delay - std::round(delay)) < 1e-9)
        return {{1}, static_cast<int>(std::lround(delay))};

    constexpr int half = fractional_lead + 1;
    constexpr double kaiser_beta = 5;
    channel_taps h{cvec(2 * half), whole - fractional_lead};
    for (int j = 0; j < h.size(); j++)
        h.taps[j] = static_cast<float>(kaiser_sinc(h.first + j - delay, half, kaiser_beta));
    const float gain = sum(h.taps.data(), h.taps.size()).real();
    for (cf32& tap : h.taps)
        tap /= gain;
    return h;
}

} // namespace gr::sefdm::dsp
