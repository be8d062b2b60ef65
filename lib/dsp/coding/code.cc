// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/coding/code.h"

#include "dsp/coding/convolutional.h"

#include <algorithm>

namespace gr::sefdm::dsp
{

namespace
{

class no_code final : public code
{
public:
    void encode(const std::uint8_t* bits, std::size_t n, std::uint8_t* coded) override
    {
        std::copy_n(bits, n, coded);
    }

    void decode(const float* llr, std::size_t n, std::uint8_t* bits, float* extrinsic) override
    {
        std::transform(llr, llr + n, bits, [](float x) { return x > 0; });
        if (extrinsic)
            std::fill_n(extrinsic, n, 0);
    }
};

} // namespace

std::unique_ptr<code> make_code(fec_kind fec)
{
    if (fec == fec_kind::none)
        return std::make_unique<no_code>();
    return std::make_unique<convolutional_code>(fec == fec_kind::conv_3_4);
}

std::size_t coded_len(fec_kind fec, std::size_t bits)
{
    if (fec == fec_kind::none)
        return bits;
    return convolutional_code::coded_len(fec == fec_kind::conv_3_4, bits);
}

} // namespace gr::sefdm::dsp
