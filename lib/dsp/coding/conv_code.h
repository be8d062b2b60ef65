// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/sefdm/dsp/waveform.h>

#include <memory>

namespace gr::sefdm::dsp
{

//! Bits that `bits` information bits become, the six tail bits included.
std::size_t coded_len(fec_kind fec, std::size_t bits);

/*!
 * The terminated K = 7 convolutional code, with its puncturing and interleaving. Bits are one a
 * byte. With fec_kind::none, encoding copies and decoding takes signs.
 */
class conv_code
{
public:
    conv_code();
    ~conv_code();

    //! n bits to coded_len(fec, n).
    void encode(fec_kind fec, const std::uint8_t* bits, std::size_t n, std::uint8_t* coded);
    //! coded_len(fec, n) log-likelihood ratios of any scale, positive for 1, to n bits.
    void decode(fec_kind fec, const float* llr, std::size_t n, std::uint8_t* bits);

private:
    struct impl;
    std::unique_ptr<impl> d_impl;
};

} // namespace gr::sefdm::dsp
