// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/alignment/circularity.h"
#include "dsp/equalisation/joint_model.h"

namespace gr::sefdm::dsp
{

/*!
 * The papers' model, r = lambda . (Gamma s) + noise. It divides by lambda and leaves Gamma as the
 * noise covariance. At alpha 1 it weights by lambda instead, which decides alike and makes the
 * soft outputs right.
 */
class one_tap_model : public symbol_model
{
public:
    explicit one_tap_model(const waveform& w);

    //! `shift` is the window's start past the nominal one.
    void set(const channel_taps& channel, int shift, int window_len, float noise_var, bool aligned);
    //! lambda = r / (Gamma p), from a window that holds the points p.
    void estimate(const cf32* window, const cf32* points);
    //! lambda, as a window at the nominal start would see it.
    cvec gains() const;

    int size() const override { return d_w.subcarriers; }
    bool diagonal() const override { return static_cast<int>(d_folded.size()) == d_w.symbol_len; }
    void band(int width, cf64* out) override;
    void apply(const cf32* s, cf32* out) override;
    void match(const cf32* window, cf32* z) override;
    const std::vector<float>& column_energies() const override { return d_energies; }
    float noise_gain() const override { return d_noise_gain; }

private:
    void demodulate(const cf32* window, cf32* r);
    void use_gains();

    waveform d_w;
    modem d_modem;
    joint_model d_gamma;
    std::optional<circularity_restorer> d_restorer;
    bool d_restoring = false;
    int d_shift = 0, d_window_len = 0;
    cvec d_gains, d_weights, d_folded;
    std::vector<float> d_energies;
    float d_noise_gain = 1;
};

} // namespace gr::sefdm::dsp
