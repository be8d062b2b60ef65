// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <volk/volk_alloc.hh>

#include <cstdint>

namespace gr::sefdm::dsp
{

//! The zeros that return the encoder to state 0.
constexpr std::size_t conv_tail = 6;
//! The generators 133 and 171 (octal) reversed, so that bit d weighs the input d steps ago.
constexpr unsigned conv_taps[2] = {0155, 0117};

//! Decodes the terminated rate-1/2 code around VOLK's add-compare-select kernel.
class viterbi
{
public:
    viterbi();

    //! 2 (n + conv_tail) log-likelihood ratios of any scale, 0 or NaN where unknown, to n bits.
    void decode(const float* llr, std::size_t n, std::uint8_t* bits);

private:
    volk::vector<std::uint8_t> d_branches, d_metrics, d_symbols, d_decisions;
};

} // namespace gr::sefdm::dsp
