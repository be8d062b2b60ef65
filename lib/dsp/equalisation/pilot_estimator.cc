// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/equalisation/pilot_estimator.h"

#include "dsp/common/names.h"
#include "dsp/waveform/modem.h"

namespace gr::sefdm::dsp
{

namespace
{
//! Dividing by a value 80 dB under the pilot's mean would bring out float rounding alone.
constexpr float least_power = 1e-8F;
} // namespace

pilot_estimator::pilot_estimator(const waveform& w, const cvec& pilot)
    : d_weights(pilot.size()), d_gains(pilot.size())
{
    modem ideal(w);
    cvec block(w.symbol_len);
    ideal.modulate(pilot.data(), block.data());
    ideal.demodulate(block.data(), w.symbol_len, d_weights.data());
    const float mean_power = energy(pilot.data(), pilot.size()) / static_cast<float>(w.subcarriers);
    for (int i = 0; i < w.subcarriers; i++) {
        if (!(abs2(d_weights[i]) > least_power * mean_power))
            refuse("pilot vanishes on subcarrier ", i,
                   "; every element of Gamma p must be non-zero");
        d_weights[i] = 1.0F / d_weights[i];
    }
}

void pilot_estimator::update(const cf32* values)
{
    multiply(values, d_weights.data(), d_gains.data(), d_gains.size());
}

// In double precision, because the square of a small gain underflows a float.
void divide_by_gains(const cf32* values, const cf32* gains, cf32* out, std::size_t n)
{
    for (std::size_t k = 0; k < n; k++)
        out[k] = gains[k] == cf32() ? cf32() : cf32(cf64(values[k]) / cf64(gains[k]));
}

} // namespace gr::sefdm::dsp
