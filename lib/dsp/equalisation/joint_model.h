// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/equalisation/symbol_model.h"
#include "dsp/equalisation/symbol_response.h"
#include "dsp/waveform/modem.h"

namespace gr::sefdm::dsp
{

//! The true matrix A = H Phi, over one window, at a cost that is linear in N.
class joint_model : public symbol_model
{
public:
    explicit joint_model(const waveform& w);

    //! Interference far below `noise_var` does not stop the model from calling itself diagonal.
    void set(const channel_taps& channel, sample_window window, float noise_var);
    const symbol_response& response() const { return d_response; }

    int size() const override { return d_w.subcarriers; }
    bool diagonal() const override { return d_diagonal; }
    void band(int width, cf64* out) override;
    void apply(const cf32* s, cf32* out) override;
    void match(const cf32* window, cf32* z) override;
    const std::vector<float>& column_energies() const override { return d_energies; }
    float noise_gain() const override { return 1; }

private:
    bool nearly_diagonal(float noise_var);

    waveform d_w;
    int d_prefix;
    modem d_modem;
    symbol_response d_response;
    window_filter d_filter;
    bool d_diagonal = false;
    std::vector<float> d_energies;
    std::vector<cf64> d_band;
    cvec d_dense;               //!< G by columns, where that is quicker than transforms
    std::vector<int> d_columns; //!< where each starts in it
    cvec d_sent, d_received;
};

//! Gamma = Phi^H Phi: what a detector faces after a one-tap equaliser.
joint_model correlation_model(waveform w);

} // namespace gr::sefdm::dsp
