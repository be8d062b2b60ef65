// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/sim/sounder.h"

#include "dsp/framing/training.h"

#include <algorithm>

namespace gr::sefdm::dsp
{

sounder::sounder(const link_config& config, const simulated_channel& channel)
    : d_margin(config.early_taps() + config.late_taps() + channel.early() + channel.late()),
      d_received(config.w.symbol_len + config.late_taps())
{
    const cvec symbol = sounding_samples(config.w);
    d_sent.resize(d_received.size() + 2 * static_cast<std::size_t>(d_margin));
    std::copy(symbol.begin(), symbol.end(), d_sent.begin() + d_margin);
}

void sounder::send(simulated_channel& channel, random_source& random, float noise_var)
{
    channel.pass(d_sent.data() + d_margin, d_received.data(), static_cast<int>(d_received.size()));
    random.add_noise(d_received.data(), d_received.size(), noise_var);
}

void sounder::add_to(tap_estimator& estimator) const
{
    estimator.add(d_sent.data() + d_margin, d_received.data(), static_cast<int>(d_received.size()));
}

per_bin_sounder::per_bin_sounder(const link_config& config, const simulated_channel& channel,
                                 int frame_len)
    : d_width(config.w.sounding_width != 0 ? config.w.sounding_width : config.w.symbol_len),
      d_margin(std::max(channel.early(), channel.late())), d_symbol(config.w.symbol_len),
      d_signs(d_width), d_sent(config.w.symbol_len + 2 * d_margin)
{
    const int q = d_symbol.size();
    // A response that is cut off in frequency rings in time, on both sides.
    const int ringing = d_width < q ? 2 * q / d_width : 0;
    d_taps.first = std::max(-channel.early() - ringing, -q / 2);
    d_taps.taps.resize(std::min(channel.late() + ringing - d_taps.first + 1, q));
    if (d_width < q)
        d_frame.emplace(fft::fast_size(frame_len));
}

const channel_taps& per_bin_sounder::estimate(simulated_channel& channel, random_source& random,
                                              float noise_var)
{
    const int q = d_symbol.size(), low = -d_width / 2, high = low + d_width - 1;
    const float scale = 1 / std::sqrt(static_cast<float>(q));
    const auto training = [&](int bin) { return d_signs[bin - low] != 0 ? -scale : scale; };
    cf32* bins = d_symbol.freq();
    random.bits(d_signs.data(), d_signs.size());
    std::fill_n(bins, q, cf32());
    for (int bin = low; bin <= high; bin++)
        bins[wrap(bin, q)] = training(bin);
    d_symbol.inverse();
    for (int k = 0; k < static_cast<int>(d_sent.size()); k++)
        d_sent[k] = d_symbol.time()[wrap(k - d_margin, q)];

    channel.pass(d_sent.data() + d_margin, d_symbol.time(), q);
    random.add_noise(d_symbol.time(), q, noise_var);
    d_symbol.forward();
    for (int bin = low; bin <= high; bin++)
        bins[wrap(bin, q)] *= training(bin);
    // Zeros in the other bins would be inverted. They get a straight line from edge to edge, and
    // confine() removes what comes of it.
    const cf32 top = bins[wrap(high, q)], bottom = bins[wrap(low, q)];
    const int gap = q - d_width + 1;
    for (int k = 1; k < gap; k++)
        bins[wrap(high + k, q)] = top + (bottom - top) * (static_cast<float>(k) / gap);
    d_symbol.inverse();
    for (int j = 0; j < d_taps.size(); j++)
        d_taps.taps[j] = d_symbol.time()[wrap(d_taps.first + j, q)] / static_cast<float>(q);
    return d_taps;
}

void per_bin_sounder::confine(cvec& signal)
{
    if (!d_frame)
        return;
    const int size = d_frame->size(), low = -d_width / 2;
    const double bins_a_bin = static_cast<double>(size) / d_symbol.size();
    const auto from = std::lround((low + d_width - 0.5) * bins_a_bin);
    const auto to = size + std::lround((low - 0.5) * bins_a_bin);
    d_frame->load(signal.data(), static_cast<int>(signal.size()));
    d_frame->forward();
    std::fill(d_frame->freq() + from, d_frame->freq() + to, cf32());
    d_frame->inverse();
    for (std::size_t k = 0; k < signal.size(); k++)
        signal[k] = d_frame->time()[k] / static_cast<float>(size);
}

} // namespace gr::sefdm::dsp
