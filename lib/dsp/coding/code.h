// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/sefdm/dsp/waveform.h>

#include <memory>

namespace gr::sefdm::dsp
{

/*!
 * An error-correcting code with its interleaver, soft in and soft out. Bits are one a byte, and
 * log-likelihood ratios are positive for 1, and 0 or NaN where nothing is known.
 */
class code
{
public:
    virtual ~code() = default;

    //! n bits to coded_len(fec, n).
    virtual void encode(const std::uint8_t* bits, std::size_t n, std::uint8_t* coded) = 0;

    /*!
     * coded_len(fec, n) ratios to n bits, with bounded work. Unless null, `extrinsic` receives
     * what the code adds to each ratio, in the same scale.
     */
    virtual void decode(const float* llr, std::size_t n, std::uint8_t* bits, float* extrinsic) = 0;

    /*!
     * The same for ratios in their true scale, which gives extrinsic ratios that are not
     * overstated and need no scaling down. For a convolutional code this is log-MAP, and slower.
     */
    virtual void decode_calibrated(const float* llr, std::size_t n, std::uint8_t* bits,
                                   float* extrinsic)
    {
        decode(llr, n, bits, extrinsic);
    }
};

//! With fec_kind::none, encoding copies and decoding takes signs.
std::unique_ptr<code> make_code(fec_kind fec);

//! Bits that `bits` information bits become.
std::size_t coded_len(fec_kind fec, std::size_t bits);

} // namespace gr::sefdm::dsp
