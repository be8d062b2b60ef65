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
 * An LDPC code with its interleaver: that of 3GPP TS 38.212, or one that is matched to the
 * detector.
 *
 * The first has the standard's segmentation and rate matching, and the n bits stand for its
 * transport block with its CRC. The second is one block of any length, in which each column goes on
 * the bits of a point for which it was designed.
 */
class ldpc_code final : public code
{
public:
    //! With an empty table it is the standard's.
    ldpc_code(code_rate rate, std::string matched_table, int point_bits)
        : d_rate(rate), d_table(std::move(matched_table)), d_point_bits(point_bits)
    {
    }

    static std::size_t coded_len(code_rate rate, std::size_t n);
    static std::size_t matched_len(code_rate rate, std::size_t n);

    void encode(const std::uint8_t* bits, std::size_t n, std::uint8_t* coded) override;
    void decode(const float* llr, std::size_t n, std::uint8_t* bits, float* extrinsic) override;
    void decode_calibrated(const float* llr, std::size_t n, std::uint8_t* bits,
                           float* extrinsic) override;
    bool decode_and_check(const float* llr, std::size_t n, std::uint8_t* bits, float* extrinsic,
                          const bits_check& check) override;
    void restart(effort level) override;
    bool improving() const override;

private:
    struct block {
        //! Where in the frame each sent bit goes.
        std::vector<std::uint32_t> places;
        //! Levels in the codeword's order, and in the decoder's sign.
        std::vector<std::int16_t> input, posterior;
        ldpc_decoder::progress progress;
    };

    bool matched() const { return !d_table.empty(); }
    void prepare(std::size_t n);
    void prepare_standard(std::size_t n);
    void prepare_matched(std::size_t n);
    void decode_whole(const float* llr, std::size_t n, std::uint8_t* bits, float* extrinsic,
                      bool calibrated);
    //! Decodes d_levels, or carries on with them.
    void run(int reach, ldpc_decoder::patience go_on, std::uint8_t* bits);
    void write_extrinsic(float* extrinsic);
    //! Whether a block satisfies its checks but not its CRC.
    bool misled(const block& b);
    //! Calls `visit` with the places of each of a block's sent bits, in its codeword and the frame.
    template <typename Visit>
    void each_sent_bit(const block& b, Visit visit) const;

    code_rate d_rate;
    std::string d_table;
    int d_point_bits;
    std::size_t d_len = 0;
    //! The bits in a block, before any CRC of its own.
    std::size_t d_share = 0;
    ldpc_graph d_graph;
    std::vector<block> d_blocks;
    std::vector<std::uint8_t> d_word_bits;
    //! The frame's ratios, in units of d_step.
    std::vector<std::int16_t> d_levels;
    float d_step = 1;
    effort d_effort = effort::thorough;
    //! What the decoder has added to one block.
    std::vector<std::int16_t> d_added;
    ldpc_decoder d_decoder;
};

} // namespace gr::sefdm::dsp
