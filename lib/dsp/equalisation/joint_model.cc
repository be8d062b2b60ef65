// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/equalisation/joint_model.h"

#include <algorithm>

namespace gr::sefdm::dsp
{

namespace
{
//! Up to this many subcarriers, a product with G itself is quicker than two transforms and filters.
constexpr int max_dense = 48;
//! The neighbours on each side from which the interference at alpha 1 is judged.
constexpr int judged_neighbours = 4;
//! Interference of this share of the noise costs under 0.1 dB.
constexpr double negligible_beside_noise = 0.02;
//! Without noise, this share of the signal's power is no more than rounding in floats.
constexpr double negligible_beside_signal = 1e-9;
} // namespace

joint_model::joint_model(const waveform& w)
    : d_w(w), d_prefix(w.guard == guard_kind::cp ? w.guard_len : 0), d_modem(w), d_response(w),
      d_energies(w.subcarriers), d_sent(w.symbol_period())
{
    for (int j = 0; j < std::min(w.subcarriers, max_dense); j++)
        d_columns.push_back(j * w.subcarriers);
}

void joint_model::set(const channel_taps& channel, sample_window window, float noise_var)
{
    const int n = size();
    d_response.set(channel, window);
    d_filter.set(channel, d_prefix + d_w.symbol_len, window);
    d_received.resize(window.len);
    for (int i = 0; i < n; i++)
        d_energies[i] = static_cast<float>(d_response.column_energy(i));
    d_diagonal = n == 1 || (d_w.orthogonal() && nearly_diagonal(noise_var));

    d_dense.clear();
    if (d_diagonal || n > max_dense)
        return;
    d_band.resize(n * n);
    d_response.band(n - 1, d_band.data());
    d_dense.resize(n * n);
    for (int i = 0; i < n; i++)
        for (int j = i; j < n; j++) {
            d_dense[j * n + i] = cf32(d_band[i * n + j - i]);
            d_dense[i * n + j] = std::conj(d_dense[j * n + i]);
        }
}

// At alpha 1 the interference comes from the symbol's edges, so it is about as strong between far
// subcarriers as near ones, and a few neighbours show how much there is.
bool joint_model::nearly_diagonal(float noise_var)
{
    const int n = size(), width = std::min(n - 1, judged_neighbours);
    d_band.resize(n * (width + 1));
    d_response.band(width, d_band.data());
    double interference = 0, signal = 0;
    for (int i = 0; i < n; i++) {
        signal += d_energies[i];
        for (int k = 1; k <= width; k++)
            interference += abs2(d_band[i * (width + 1) + k]) * n / width;
    }
    return interference <=
           signal * (negligible_beside_noise * noise_var + negligible_beside_signal * signal / n);
}

void joint_model::band(int width, cf64* out)
{
    if (!d_dense.empty() && width == size() - 1)
        std::copy(d_band.begin(), d_band.end(), out);
    else
        d_response.band(width, out);
}

void joint_model::apply(const cf32* s, cf32* out)
{
    const int n = size();
    if (d_diagonal) {
        for (int i = 0; i < n; i++)
            out[i] = d_energies[i] * s[i];
    } else if (!d_dense.empty()) {
        weighted_sum(s, d_columns.data(), n, d_dense.data(), out, n);
    } else {
        d_modem.modulate_guarded(s, d_sent.data());
        d_filter.forward(d_sent.data(), d_received.data());
        match(d_received.data(), out);
    }
}

void joint_model::match(const cf32* window, cf32* z)
{
    d_filter.adjoint(window, d_sent.data());
    add_scaled(1, d_sent.data(), d_sent.data() + d_w.symbol_len, d_prefix);
    d_modem.demodulate(d_sent.data() + d_prefix, d_w.symbol_len, z);
}

joint_model correlation_model(waveform w)
{
    w.guard = guard_kind::none;
    joint_model model(w);
    model.set({{1}, 0}, {0, w.symbol_len}, 0);
    return model;
}

} // namespace gr::sefdm::dsp
