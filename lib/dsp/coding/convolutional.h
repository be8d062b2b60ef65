// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/coding/code.h"
#include "dsp/coding/trellis.h"

namespace gr::sefdm::dsp
{

//! The terminated K = 7 convolutional code, with its puncturing and interleaving.
class convolutional_code final : public code
{
public:
    //! Of rate 3/4 if punctured, and otherwise 1/2.
    explicit convolutional_code(bool punctured) : d_punctured(punctured) {}

    static std::size_t coded_len(bool punctured, std::size_t n);

    void encode(const std::uint8_t* bits, std::size_t n, std::uint8_t* coded) override;
    void decode(const float* llr, std::size_t n, std::uint8_t* bits, float* extrinsic) override;
    void decode_calibrated(const float* llr, std::size_t n, std::uint8_t* bits,
                           float* extrinsic) override;
    bool decode_and_check(const float* llr, std::size_t n, std::uint8_t* bits, float* extrinsic,
                          const bits_check& check) override;

private:
    void prepare(std::size_t n);
    //! Returns the size of a level in the ratios' scale, for find_extrinsic.
    float decide(const float* llr, std::size_t n, std::uint8_t* bits, bool soft, bool calibrated);
    void find_extrinsic(float step, float* extrinsic);

    bool d_punctured;
    //! For each transmitted bit, its position in the rate-1/2 stream A0 B0 A1 B1 ...
    std::vector<std::uint32_t> d_source;
    std::vector<std::uint8_t> d_stream_bits;
    std::vector<std::int16_t> d_sent_levels, d_stream_levels;
    trellis d_trellis;
};

} // namespace gr::sefdm::dsp
