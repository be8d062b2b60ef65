// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/common/effort.h"

#include <gnuradio/sefdm/dsp/waveform.h>

#include <functional>
#include <memory>

namespace gr::sefdm::dsp
{

//! Whether decoded bits are the right ones: a packet's CRC, or a simulator's knowledge.
using bits_check = std::function<bool(const std::uint8_t* bits)>;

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

    /*!
     * One round of an iterative receiver: decode_calibrated and then `check`. If that passes,
     * `extrinsic` may be left unwritten. A code may do only part of its work, and carry on from
     * there in the next round.
     */
    virtual bool decode_and_check(const float* llr, std::size_t n, std::uint8_t* bits,
                                  float* extrinsic, const bits_check& check)
    {
        decode_calibrated(llr, n, bits, extrinsic);
        return check(bits);
    }

    //! Forgets the rounds so far. Call it before a frame's first, with the effort for each round.
    virtual void restart(effort /*level*/ = effort::thorough) {}

    //! Whether another round might succeed even if its ratios were the same as the last one's.
    virtual bool improving() const { return false; }
};

//! Whether the code was designed for the iterative detector.
bool is_matched(fec_kind fec);

/*!
 * With fec_kind::none, encoding copies and decoding takes signs. An LDPC code orders its bits for
 * the modulation. Unless it is empty, `table` stands in for a matched code's graph.
 */
std::unique_ptr<code> make_code(fec_kind fec, modulation_kind modulation = modulation_kind::qpsk,
                                const std::string& table = {});

//! Bits that `bits` information bits become.
std::size_t coded_len(fec_kind fec, std::size_t bits);

} // namespace gr::sefdm::dsp
