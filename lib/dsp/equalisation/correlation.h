// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/detection/gram_model.h"
#include "dsp/waveform/modem.h"

namespace gr::sefdm::dsp
{

//! Gamma = Phi^H Phi: what a detector faces after a one-tap equaliser.
class correlation_model final : public gram_model
{
public:
    explicit correlation_model(const waveform& w);

    int size() const override { return d_w.subcarriers; }
    bool diagonal() const override { return d_w.orthogonal(); }
    void band(int width, cf64* out) override;
    void apply(const cf32* s, cf32* out) override;

private:
    waveform d_w;
    modem d_modem;
    cvec d_block;
};

} // namespace gr::sefdm::dsp
