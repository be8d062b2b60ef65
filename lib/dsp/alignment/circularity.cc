// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/alignment/circularity.h"

#include "dsp/channel/fir.h"

#include <algorithm>

namespace gr::sefdm::dsp
{

circularity_restorer::circularity_restorer(const waveform& w)
    : d_w(w.validated()), d_size(w.dft_len()), d_inverse(d_size)
{
    set_channel({{1}, 0}, 0);
}

void circularity_restorer::set_channel(const channel_taps& channel, float noise_var)
{
    unit_channel unit = normalised(d_w, channel, noise_var);
    d_channel = std::move(unit.channel);
    d_inverse.set_channel(d_channel, unit.noise_var);
    d_echo.resize(std::max(d_channel.last(), -d_channel.first));
}

void circularity_restorer::restore(const cf32* window, cf32* out)
{
    const int q = d_w.symbol_len;
    fft& transform = d_inverse.transform();
    transform.load(window, q);
    std::copy_n(transform.time(), d_size, out);
    if (d_size == q)
        return; // at alpha 1 the transmitter has supplied circularity

    d_inverse.apply();                                        // eq. 10
    add_echo(transform.time(), q, q + d_channel.last(), out); // eq. 11 and 12
    add_echo(transform.time(), d_channel.first, 0, out);
}

//! Adds samples [from, to) of the channel's response to `block`, folded onto V samples.
void circularity_restorer::add_echo(const cf32* block, int from, int to, cf32* out)
{
    if (from >= to)
        return;
    convolve(d_channel, block, d_w.symbol_len, from, to, d_echo.data());
    for (int k = from; k < to; k++)
        out[wrap(k, d_size)] += d_echo[k - from];
}

} // namespace gr::sefdm::dsp
