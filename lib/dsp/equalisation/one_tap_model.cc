// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/equalisation/one_tap_model.h"

#include <algorithm>

namespace gr::sefdm::dsp
{

namespace
{
//! A gain is taken to be at most 60 dB below the mean, so that dividing by it stays finite.
constexpr float deepest_fade = 1e-6F;
//! Floors for the power of a channel and of a pilot that are zero, which keep quotients in a float.
constexpr float least_channel_power = 1e-30F, least_pilot_power = 1e-12F;
} // namespace

one_tap_model::one_tap_model(const waveform& w)
    : d_w(w), d_modem(w), d_gamma(correlation_model(w)), d_gains(w.subcarriers),
      d_weights(w.subcarriers), d_folded(w.dft_len()), d_energies(w.subcarriers, 1)
{
    if (w.guard == guard_kind::as && !w.orthogonal())
        d_restorer.emplace(w);
}

void one_tap_model::set(const channel_taps& channel, int shift, int window_len, float noise_var,
                        bool aligned)
{
    d_shift = shift;
    d_window_len = window_len;
    const float power = energy(channel.taps.data(), channel.taps.size());
    d_restoring = aligned && power > 0 && std::isfinite(power);
    if (d_restoring && d_restorer)
        d_restorer->set_channel({channel.taps, channel.first - shift}, noise_var);
    // The gains are the DFT of the taps, which is what the demodulator computes.
    const int v = static_cast<int>(d_folded.size());
    const float scale = std::sqrt(static_cast<float>(d_w.symbol_len));
    std::fill(d_folded.begin(), d_folded.end(), cf32());
    for (int i = 0, at = wrap(channel.first - shift, v); i < channel.size(); i++) {
        d_folded[at] += scale * channel.taps[i];
        at = at + 1 < v ? at + 1 : 0;
    }
    d_modem.demodulate(d_folded.data(), v, d_gains.data());
    use_gains();
}

void one_tap_model::estimate(const cf32* window, const cf32* points)
{
    demodulate(window, d_gains.data());
    d_gamma.apply(points, d_weights.data());
    for (int i = 0; i < size(); i++)
        d_gains[i] *= std::conj(d_weights[i]) / std::max(abs2(d_weights[i]), least_pilot_power);
    use_gains();
}

void one_tap_model::use_gains()
{
    const int n = size();
    const float floor = std::max(deepest_fade * energy(d_gains.data(), n) / static_cast<float>(n),
                                 least_channel_power);
    float inverse_power = 0;
    const bool plain = diagonal();
    for (int i = 0; i < n; i++) {
        const float power = std::max(abs2(d_gains[i]), floor);
        d_weights[i] = plain ? d_gains[i] : d_gains[i] / power;
        d_energies[i] = plain ? power : 1;
        inverse_power += 1 / (power * static_cast<float>(n));
    }
    // Overlap-add folds in the guard's noise too.
    d_noise_gain = static_cast<float>(d_window_len) / static_cast<float>(d_w.symbol_len) *
                   (plain ? 1 : inverse_power);
}

cvec one_tap_model::gains() const
{
    cvec nominal(size());
    d_gamma.response().gains({{1}, d_shift}, 0, nominal.data());
    multiply(nominal.data(), d_gains.data(), nominal.data(), nominal.size());
    return nominal;
}

void one_tap_model::band(int width, cf64* out)
{
    if (!diagonal()) {
        d_gamma.band(width, out);
        return;
    }
    std::fill_n(out, static_cast<std::size_t>(size()) * (width + 1), cf64());
    for (int i = 0; i < size(); i++)
        out[i * (width + 1)] = d_energies[i];
}

void one_tap_model::apply(const cf32* s, cf32* out)
{
    if (!diagonal()) {
        d_gamma.apply(s, out);
        return;
    }
    for (int i = 0; i < size(); i++)
        out[i] = d_energies[i] * s[i];
}

void one_tap_model::demodulate(const cf32* window, cf32* r)
{
    if (d_restoring && d_restorer) {
        d_restorer->restore(window, d_folded.data());
        d_modem.demodulate(d_folded.data(), static_cast<int>(d_folded.size()), r);
    } else {
        d_modem.demodulate(window, d_window_len, r);
    }
}

void one_tap_model::match(const cf32* window, cf32* z)
{
    demodulate(window, z);
    multiply_conj(d_weights.data(), z, z, d_weights.size());
}

} // namespace gr::sefdm::dsp
