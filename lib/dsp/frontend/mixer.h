// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/common/numeric.h"

#include <algorithm>
#include <array>

namespace gr::sefdm::dsp
{

//! Moves a stream in frequency. Unlike rotate(), it rounds alike however the stream is chunked,
//! because each sample is always turned at the same place in a whole block.
class mixer
{
public:
    //! `frequency` is added, in cycles a sample.
    explicit mixer(double frequency) : d_frequency(frequency) {}

    void process(cf32* samples, std::size_t n)
    {
        for (std::size_t done = 0, count = 0; d_frequency != 0 && done < n; done += count) {
            count = std::min(n - done, block_len - d_used);
            std::array<cf32, block_len> block{};
            std::copy_n(samples + done, count, &block[d_used]);
            rotate(block.data(), 0, phasor(d_turns), d_frequency, block.data(), block_len);
            std::copy_n(&block[d_used], count, samples + done);
            d_used = (d_used + count) % block_len;
            if (d_used == 0)
                d_turns = std::remainder(d_turns + d_frequency * block_len, 1.0);
        }
    }

private:
    static constexpr std::size_t block_len = 256;

    double d_frequency;
    double d_turns = 0;     //!< the phase at the start of this block
    std::size_t d_used = 0; //!< of this block
};

} // namespace gr::sefdm::dsp
