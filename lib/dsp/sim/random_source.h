// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/common/numeric.h"

#include <cstdint>

namespace gr::sefdm::dsp
{

//! A seed that depends on every bit of both arguments.
std::uint64_t mix_seed(std::uint64_t seed, std::uint64_t more);

//! Random bits and Gaussian noise from parallel xoshiro128++ generators, which are cheap to seed.
class random_source
{
public:
    static constexpr int lanes = 16;

    void seed(std::uint64_t seed);
    //! n bits, one a byte.
    void bits(std::uint8_t* out, std::size_t n);
    //! Adds complex noise of this variance. Its tail is cut at a probability of 1e-10.
    void add_noise(cf32* samples, std::size_t n, float variance);

private:
    std::uint32_t d_state[4][lanes] = {};
};

} // namespace gr::sefdm::dsp
