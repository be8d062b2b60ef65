// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/detection/detector.h"
#include "dsp/observation/symbol_source.h"

#include <utility>

namespace gr::sefdm::dsp
{

//! A detector, given one source's models and factoring each no more often than it must.
class fed_detector
{
public:
    explicit fed_detector(std::unique_ptr<detector> search) : d_search(std::move(search)) {}

    //! Starts a pass over a frame. What a pass decides never depends on the passes before it.
    void rewind() { d_started = false; }

    //! The detector, ready for this symbol.
    detector& at(symbol_source& source, int symbol)
    {
        // Its decisions hardly change while its noise is right to within 6 dB.
        const float slack = std::exchange(d_started, true) ? 4 : 1;
        const auto [model, revision] = source.model(symbol);
        const float noise_var = source.frame().symbols[symbol].thermal_var;
        if (d_revision != revision ||
            !(noise_var <= slack * d_noise_var && d_noise_var <= slack * noise_var)) {
            d_search->set_model(model, noise_var);
            d_revision = revision;
            d_noise_var = noise_var;
        }
        return *d_search;
    }

    //! The noise variance that the detector's ratios are scaled to.
    float noise_var() const { return d_noise_var; }

    int bits() const { return d_search->bits(); }
    long inexact() const { return d_search->inexact(); }

private:
    std::unique_ptr<detector> d_search;
    std::uint64_t d_revision = 0;
    float d_noise_var = 0;
    bool d_started = false;
};

//! Scales ratios that assumed one noise variance to the noise that their symbol had.
inline void rescale(float assumed, const observed_symbol& symbol, float* llr, std::size_t count)
{
    const float scale = symbol.noise_var > 0 ? assumed / symbol.noise_var : 1;
    for (std::size_t i = 0; i < count; i++)
        llr[i] *= scale;
}

} // namespace gr::sefdm::dsp
