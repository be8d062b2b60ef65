// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/observation/symbol_matcher.h"

#include "dsp/equalisation/window_choice.h"

#include <algorithm>
#include <numeric>

namespace gr::sefdm::dsp
{

namespace
{

//! An echo that adds less than this share to the noise (0.01 dB) is not worth cancelling.
constexpr double negligible_echo = 0.003;
//! Keeps a division finite when there is no signal.
constexpr float least_energy = 1e-30F;

bool same(const channel_state& a, const channel_state& b)
{
    return a.noise_var == b.noise_var && a.aligned == b.aligned &&
           a.window_start == b.window_start && a.channel.first == b.channel.first &&
           a.channel.taps == b.channel.taps;
}

//! Fits z = (1 + gain_error) (1 - j (slope - centre) delay_error) expected.
SEFDM_VECTORISED symbol_fit fit_gain_and_delay(const cf32* z, const cf32* points,
                                               const cf32* expected, const float* slopes, int n)
{
    symbol_fit fit;
    fit.energy = std::max(dot(points, expected, n).real(), least_energy);
    const cf32 ratio = dot(points, z, n) / fit.energy;
    fit.gain_error = ratio - 1.0F;

    float first = 0, second = 0, turned = 0;
#pragma omp simd reduction(+ : first, second, turned)
    for (int i = 0; i < n; i++) {
        const float power = (std::conj(points[i]) * expected[i]).real();
        first += power * slopes[i];
        second += power * slopes[i] * slopes[i];
        turned += slopes[i] * (std::conj(ratio * points[i]) * (z[i] - ratio * expected[i])).imag();
    }
    const float centre = first / fit.energy;
    fit.sharpness = std::max(second - centre * first, least_energy);
    fit.delay_error = -turned / std::max(fit.sharpness * abs2(ratio), least_energy);

    // Past a radian at the band's edge the fit is no longer linear, and explains nothing.
    const float edge = slopes[n - 1] - slopes[0];
    const float delay = std::abs(fit.delay_error) * edge < 2 ? fit.delay_error : 0;
    float residual = 0;
#pragma omp simd reduction(+ : residual)
    for (int i = 0; i < n; i++)
        residual += abs2(z[i] - ratio * cf32(1, (centre - slopes[i]) * delay) * expected[i]);
    fit.residual = residual;
    return fit;
}

} // namespace

symbol_matcher::symbol_matcher(const waveform& w, receiver_kind kind)
    : d_w(w.validated()), d_kind(kind), d_joint(w), d_one_tap(w), d_cleaned(nominal_window(w).len),
      d_expected(w.subcarriers), d_slopes(w.subcarriers)
{
    for (int i = 0; i < w.subcarriers; i++)
        d_slopes[i] = static_cast<float>(2 * pi * w.bin(i) / w.dft_len());
}

void symbol_matcher::set_channel(const channel_state& state)
{
    if (d_follows_state && same(state, d_state))
        return;
    d_state = state;
    d_follows_state = true;
    // Where OFDM's channel is circular, one tap a subcarrier is the true matrix.
    const bool circular = d_w.orthogonal() && (d_w.guard == guard_kind::cp || state.aligned);
    const bool joint = d_kind == receiver_kind::joint && !circular;
    place_window(joint);
    if (joint) {
        d_joint.set(state.channel, d_window, state.noise_var);
        d_model = &d_joint;
    } else {
        d_one_tap.set(state.channel, d_window.start - nominal_window(d_w).start, d_window.len,
                      state.noise_var, state.aligned);
        d_model = &d_one_tap;
    }
    model_changed();
}

void symbol_matcher::place_window(bool joint)
{
    d_window = nominal_window(d_w);
    d_echo = 0;
    const bool cancels = joint && !d_state.aligned;
    // One tap suits a window anywhere inside zero padding, or inside OFDM's prefix.
    const bool free =
        d_w.guard == guard_kind::zp || (d_w.guard == guard_kind::cp && d_w.orthogonal());
    if (d_state.window_start) {
        d_window.start = *d_state.window_start;
        if (!cancels)
            return;
        const channel_taps& channel = d_state.channel;
        const float sample_power =
            static_cast<float>(d_w.subcarriers) / static_cast<float>(d_w.symbol_len);
        for (int i = 0; i < channel.size(); i++)
            d_echo += abs2(channel.taps[i]) * sample_power *
                      static_cast<float>(std::max(channel.first + i - d_window.start, 0));
    } else if (free || cancels) {
        const window_choice choice =
            choose_window(d_w, d_joint.response(), d_state.channel, d_state.noise_var, joint);
        d_window = choice.window;
        if (cancels && choice.echo > negligible_echo * d_w.subcarriers * d_state.noise_var)
            d_echo = static_cast<float>(choice.echo);
    }
}

void symbol_matcher::model_changed()
{
    const std::vector<float>& energies = d_model->column_energies();
    d_trace = std::max(std::accumulate(energies.begin(), energies.end(), 0.0F), least_energy);
    d_point_energy = d_trace / (static_cast<float>(d_w.subcarriers) * d_model->noise_gain());
    d_revision++;
}

void symbol_matcher::train(const cf32* window, const cf32* previous, const cf32* points)
{
    if (d_kind != receiver_kind::one_tap)
        return;
    d_one_tap.estimate(without_echo(window, previous), points);
    d_follows_state = false;
    model_changed();
}

cvec symbol_matcher::gains() const
{
    if (d_model == &d_one_tap)
        return d_one_tap.gains();
    cvec values(d_w.subcarriers);
    d_joint.response().gains(d_state.channel, 0, values.data());
    return values;
}

const cf32* symbol_matcher::without_echo(const cf32* window, const cf32* previous)
{
    const bool modelled = d_model == &d_joint || d_state.aligned;
    if (!previous || !modelled || d_window.start >= d_state.channel.last())
        return window;
    const int period = d_w.symbol_period();
    std::copy_n(window, d_window.len, d_cleaned.begin());
    add_convolved(d_state.channel, -1, previous, period, {d_window.start + period, d_window.len},
                  d_cleaned.data());
    return d_cleaned.data();
}

void symbol_matcher::match(const cf32* window, const cf32* previous, cf32* z)
{
    d_model->match(without_echo(window, previous), z);
}

symbol_fit symbol_matcher::fit(const cf32* z, const cf32* points)
{
    d_model->apply(points, d_expected.data());
    symbol_fit fit =
        fit_gain_and_delay(z, points, d_expected.data(), d_slopes.data(), d_w.subcarriers);
    const float scale = 1 / d_model->noise_gain();
    fit.energy *= scale;
    fit.sharpness *= scale;
    fit.residual *= scale / d_trace;
    return fit;
}

void symbol_matcher::clean(const cf32* z, const cf32* points, cf32* out)
{
    d_model->apply(points, d_expected.data());
    const std::vector<float>& energies = d_model->column_energies();
    for (int i = 0; i < d_w.subcarriers; i++)
        out[i] = points[i] + (z[i] - d_expected[i]) / std::max(energies[i], least_energy);
}

} // namespace gr::sefdm::dsp
