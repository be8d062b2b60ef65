// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/alignment/channel_inverse.h"

#include <memory>

namespace gr::sefdm::dsp
{

//! One way of finding the alignment signal. See `aligner` for the contract.
class alignment_solver
{
public:
    virtual ~alignment_solver() = default;

    //! Returns the signal's mean energy over that of a symbol.
    virtual float set_channel(const unit_channel& unit) = 0;
    virtual int reach() const = 0;
    virtual void add(const cf32* block, cf32* out) = 0;
};

std::unique_ptr<alignment_solver> make_least_squares_solver(const waveform& w);
std::unique_ptr<alignment_solver> make_fft_solver(const waveform& w, int length);

/*!
 * Single subcarriers, spread over the band, whose energies sum to 1. Points are independent, so
 * the energy of these symbols' alignment signals sums to the mean for data.
 */
std::vector<cvec> probe_symbols(const waveform& w);

//! The least ridge from `ridge` up, within 10 %, at which `power(ridge)` is at most `limit`.
template <typename Power>
float bounding_ridge(float ridge, float limit, Power power)
{
    if (power(ridge) <= limit)
        return ridge;
    float low = std::max(ridge, 1e-9F), high = 1e3F;
    while (high > 1.1F * low) {
        const float middle = std::sqrt(low * high);
        (power(middle) <= limit ? high : low) = middle;
    }
    return high;
}

} // namespace gr::sefdm::dsp
