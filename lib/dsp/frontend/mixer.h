// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/common/numeric.h"

#include <array>
#include <cstdint>

namespace gr::sefdm::dsp
{

//! Moves a stream in frequency. Unlike rotate(), it rounds alike however the stream is chunked.
class mixer
{
public:
    //! `frequency` is added, in cycles a sample.
    explicit mixer(double frequency) : d_frequency(frequency) {}

    void process(cf32* samples, std::size_t n);
    bool active() const { return d_frequency != 0; }

private:
    static constexpr std::size_t block_len = 256;

    double d_frequency;
    double d_turns = 0;             //!< the phase at the start of the next block
    std::size_t d_used = block_len; //!< of this block
    std::array<cf32, block_len + 4> d_oscillator{};
};

} // namespace gr::sefdm::dsp
