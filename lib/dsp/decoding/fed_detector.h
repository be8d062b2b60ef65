// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/detection/detector.h"
#include "dsp/observation/observer.h"

#include <utility>

namespace gr::sefdm::dsp
{

//! A detector, given one observer's models and factoring each no more often than it must.
class fed_detector
{
public:
    explicit fed_detector(std::unique_ptr<detector> search) : d_search(std::move(search)) {}

    //! Starts a pass over a frame. What a pass decides never depends on the passes before it.
    void rewind() { d_started = false; }

    //! The detector, ready for this symbol.
    detector& at(observer& source, int symbol)
    {
        // Its decisions hardly change while its noise is right to within 6 dB.
        const float slack = std::exchange(d_started, true) ? 4 : 1;
        gram_model& model = source.model(symbol);
        const float noise_var = source.frame().symbols[symbol].thermal_var;
        if (d_revision != source.revision() ||
            !(noise_var <= slack * d_noise_var && d_noise_var <= slack * noise_var)) {
            d_search->set_model(model, noise_var);
            d_revision = source.revision();
            d_noise_var = noise_var;
        }
        return *d_search;
    }

    //! Scales the detector's ratios for a symbol to the noise that the symbol had.
    void rescale(const observed_symbol& symbol, float* llr) const
    {
        const float scale = symbol.noise_var > 0 ? d_noise_var / symbol.noise_var : 1;
        for (int i = 0; i < d_search->bits(); i++)
            llr[i] *= scale;
    }

    int bits() const { return d_search->bits(); }
    long inexact() const { return d_search->inexact(); }

private:
    std::unique_ptr<detector> d_search;
    std::uint64_t d_revision = 0;
    float d_noise_var = 0;
    bool d_started = false;
};

} // namespace gr::sefdm::dsp
