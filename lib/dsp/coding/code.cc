// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/coding/code.h"

#include "dsp/coding/conv_code.h"

#include <algorithm>

namespace gr::sefdm::dsp
{

namespace
{

//! Viterbi decoding gives decisions alone, so it adds nothing to the ratios.
class hard_output_code final : public code
{
public:
    explicit hard_output_code(fec_kind fec) : d_fec(fec) {}

    void encode(const std::uint8_t* bits, std::size_t n, std::uint8_t* coded) override
    {
        d_code.encode(d_fec, bits, n, coded);
    }

    void decode(const float* llr, std::size_t n, std::uint8_t* bits, float* extrinsic) override
    {
        d_code.decode(d_fec, llr, n, bits);
        if (extrinsic)
            std::fill_n(extrinsic, coded_len(d_fec, n), 0);
    }

private:
    fec_kind d_fec;
    conv_code d_code;
};

} // namespace

std::unique_ptr<code> make_code(fec_kind fec) { return std::make_unique<hard_output_code>(fec); }

} // namespace gr::sefdm::dsp
