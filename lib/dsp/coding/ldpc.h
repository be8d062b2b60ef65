// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/coding/code.h"
#include "dsp/coding/ldpc_decoder.h"

namespace gr::sefdm::dsp
{

struct code_rate {
    std::size_t bits, per;
};

/*!
 * The LDPC code of 3GPP TS 38.212, with its segmentation and rate matching, and an interleaver of
 * our own. The n bits stand for the standard's transport block with its CRC.
 */
class ldpc_code final : public code
{
public:
    explicit ldpc_code(code_rate rate) : d_rate(rate) {}

    static std::size_t coded_len(code_rate rate, std::size_t n);

    void encode(const std::uint8_t* bits, std::size_t n, std::uint8_t* coded) override;
    void decode(const float* llr, std::size_t n, std::uint8_t* bits, float* extrinsic) override;
    void decode_calibrated(const float* llr, std::size_t n, std::uint8_t* bits,
                           float* extrinsic) override;

private:
    void prepare(std::size_t n);
    void run(const float* llr, std::size_t n, std::uint8_t* bits, float* extrinsic,
             bool calibrated);
    //! Calls `visit` with the places of each of a block's sent bits, in its codeword and the frame.
    template <typename Visit>
    void each_sent_bit(std::size_t block, Visit visit) const;

    code_rate d_rate;
    std::size_t d_len = 0, d_blocks = 0;
    //! The bits in a block, before any CRC of its own.
    std::size_t d_share = 0;
    ldpc_graph d_graph;
    //! Where in the frame each sent bit goes, block after block.
    std::vector<std::uint32_t> d_places;
    std::vector<std::uint8_t> d_word_bits;
    std::vector<std::int16_t> d_sent_levels, d_word_levels;
    ldpc_decoder d_decoder;
};

} // namespace gr::sefdm::dsp
