// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/link/symbol_receiver.h"

#include "dsp/equalisation/one_tap_model.h"
#include "dsp/equalisation/window_choice.h"

#include <algorithm>

namespace gr::sefdm::dsp
{

namespace
{

class modelled_receiver : public symbol_receiver
{
public:
    modelled_receiver(const waveform& w, receiver_kind kind, const detector_options& options)
        : d_w(w.validated()), d_kind(kind), d_modem(w), d_joint(w), d_one_tap(w),
          d_detector(make_detector(w.subcarriers, w.modulation, options)),
          d_previous(w.symbol_period()), d_cleaned(nominal_window(w).len), d_z(w.subcarriers),
          d_residual(w.subcarriers), d_slopes(w.subcarriers)
    {
        for (int i = 0; i < w.subcarriers; i++)
            d_slopes[i] = static_cast<float>(2 * pi * w.bin(i) / w.dft_len());
    }

    void set_channel(const channel_state& state) override
    {
        d_state = state;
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
        d_detector_ready = false;
    }

    int window_start() const override { return d_window.start; }
    int window_len() const override { return d_window.len; }

    void set_previous(const cf32* period) override
    {
        d_has_echo = period && (d_kind == receiver_kind::joint || d_w.guard == guard_kind::as);
        if (d_has_echo)
            std::copy_n(period, d_previous.size(), d_previous.begin());
    }

    void train(const cf32* window, const cf32* points) override
    {
        window = without_echo(window);
        if (d_kind == receiver_kind::one_tap) {
            d_one_tap.estimate(window, points);
            d_detector_ready = false;
        }
        d_model->match(window, d_z.data());
        remember(points);
    }

    void detect(const cf32* window, cf32* points, float* llr) override
    {
        if (!d_detector_ready)
            d_detector->set_model(*d_model, d_state.noise_var * d_model->noise_gain());
        d_detector_ready = true;
        d_model->match(without_echo(window), d_z.data());
        d_detector->detect(d_z.data(), points, llr);
        remember(points);
    }

    symbol_fit fit(const cf32* points, cf32* soft) override
    {
        const int n = d_w.subcarriers;
        const float* energies = d_model->column_energies().data();
        const float* slopes = d_slopes.data();
        cf32* residual = d_residual.data();
        d_model->apply(points, residual);
        const float modelled = std::max(dot(points, residual, n).real(), 1e-30F);
        for (int i = 0; i < n; i++)
            residual[i] = d_z[i] - residual[i];
        if (soft)
            for (int i = 0; i < n; i++)
                soft[i] = points[i] + residual[i] / std::max(energies[i], 1e-30F);

        // A delay turns each subcarrier by its slope. The common turn is left to the phase.
        float trace = 0, weight = 0, first = 0, second = 0, turned = 0;
#pragma omp simd reduction(+ : trace, weight, first, second, turned)
        for (int i = 0; i < n; i++) {
            const float power = energies[i] * abs2(points[i]);
            trace += energies[i];
            weight += power;
            first += power * slopes[i];
            second += power * slopes[i] * slopes[i];
            turned += slopes[i] * (std::conj(points[i]) * residual[i]).imag();
        }
        const cf32 error = dot(points, residual, n);
        const float centre = first / std::max(weight, 1e-30F);
        const float sharpness = std::max(second - centre * first, 1e-30F);
        const float scale = 1 / d_model->noise_gain();
        return {error / modelled, modelled * scale, (centre * error.imag() - turned) / sharpness,
                sharpness * scale, energy(residual, n) / std::max(trace, 1e-30F) * scale};
    }

    cvec gains() const override
    {
        if (d_model == &d_one_tap)
            return d_one_tap.gains();
        cvec values(d_w.subcarriers);
        d_joint.response().gains(d_state.channel, 0, values.data());
        return values;
    }

private:
    void place_window(bool joint)
    {
        d_window = nominal_window(d_w);
        d_feeds_back = joint && !d_state.aligned;
        // One tap suits a window anywhere inside zero padding, or inside OFDM's prefix.
        const bool free = d_w.guard == guard_kind::zp ||
                          (d_w.guard == guard_kind::cp && d_w.orthogonal()) || d_feeds_back;
        if (d_state.window_start) {
            d_window.start = *d_state.window_start;
        } else if (free) {
            const window_choice choice =
                choose_window(d_w, d_joint.response(), d_state.channel, d_state.noise_var, joint);
            d_window = choice.window;
            d_feeds_back &= choice.echo > 0.003 * d_w.subcarriers * d_state.noise_var;
        }
    }

    const cf32* without_echo(const cf32* window)
    {
        const bool modelled = d_model == &d_joint || d_state.aligned;
        if (!d_has_echo || !modelled || d_window.start >= d_state.channel.last())
            return window;
        const int period = d_w.symbol_period();
        std::copy_n(window, d_window.len, d_cleaned.begin());
        add_convolved(d_state.channel, -1, d_previous.data(), period,
                      {d_window.start + period, d_window.len}, d_cleaned.data());
        return d_cleaned.data();
    }

    void remember(const cf32* points)
    {
        d_has_echo = d_feeds_back;
        if (d_feeds_back)
            d_modem.modulate_guarded(points, d_previous.data());
    }

    waveform d_w;
    receiver_kind d_kind;
    modem d_modem;
    joint_model d_joint;
    one_tap_model d_one_tap;
    std::unique_ptr<detector> d_detector;

    channel_state d_state;
    sample_window d_window;
    symbol_model* d_model = &d_one_tap;
    bool d_detector_ready = false, d_feeds_back = false, d_has_echo = false;
    cvec d_previous, d_cleaned, d_z, d_residual;
    std::vector<float> d_slopes; //!< radians a sample
};

} // namespace

std::unique_ptr<symbol_receiver> make_symbol_receiver(const waveform& w, receiver_kind kind,
                                                      const detector_options& options)
{
    return std::make_unique<modelled_receiver>(w, kind, options);
}

} // namespace gr::sefdm::dsp
