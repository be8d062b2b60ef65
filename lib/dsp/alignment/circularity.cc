// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/alignment/circularity.h"

#include "dsp/alignment/channel_inverse.h"
#include "dsp/channel/fir.h"

#include <algorithm>

namespace gr::sefdm::dsp
{

struct circularity_restorer::impl {
    explicit impl(const waveform& wave) : w(wave), size(wave.dft_len()), inverse(size) {}

    //! Adds samples [from, to) of the channel's response to `block`, folded onto V samples.
    void add_echo(const cf32* block, int from, int to, cf32* out)
    {
        if (from >= to)
            return;
        convolve(channel, block, w.symbol_len, from, to, echo.data());
        for (int k = from; k < to; k++)
            out[wrap(k, size)] += echo[k - from];
    }

    waveform w;
    int size;
    channel_inverse inverse;
    channel_taps channel;
    cvec echo;
};

circularity_restorer::circularity_restorer(const waveform& w)
    : d_impl(std::make_unique<impl>(w.validated()))
{
    set_channel({{1}, 0}, 0);
}

circularity_restorer::~circularity_restorer() = default;

void circularity_restorer::set_channel(const channel_taps& channel, float noise_var)
{
    auto& d = *d_impl;
    unit_channel unit = normalised(d.w, channel, noise_var);
    d.channel = std::move(unit.channel);
    d.inverse.set_channel(d.channel, unit.noise_var);
    d.echo.resize(std::max(d.channel.last(), -d.channel.first));
}

void circularity_restorer::restore(const cf32* window, cf32* out)
{
    auto& d = *d_impl;
    const int q = d.w.symbol_len;
    fft& transform = d.inverse.transform();
    transform.load(window, q);
    std::copy_n(transform.time(), d.size, out);
    if (d.size == q)
        return; // at alpha 1 the transmitter has supplied circularity

    d.inverse.apply();                                          // eq. 10
    d.add_echo(transform.time(), q, q + d.channel.last(), out); // eq. 11 and 12
    d.add_echo(transform.time(), d.channel.first, 0, out);
}

} // namespace gr::sefdm::dsp
