// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/coding/code.h"

#include "dsp/coding/convolutional.h"
#include "dsp/coding/ldpc.h"
#include "dsp/coding/matched_tables.h"

#include <algorithm>
#include <array>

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

bool is_ldpc(fec_kind fec) { return fec >= fec_kind::ldpc_1_3; }

code_rate ldpc_rate(fec_kind fec)
{
    constexpr std::array<code_rate, 11> rates{
        {{1, 3}, {1, 2}, {2, 3}, {3, 4}, {5, 6}, {3, 10}, {2, 5}, {8, 15}, {3, 5}, {4, 5}, {3, 8}}};
    return rates.at(static_cast<int>(fec) - static_cast<int>(fec_kind::ldpc_1_3));
}

} // namespace

bool is_matched(fec_kind fec)
{
    return fec >= fec_kind::matched_3_10 && fec <= fec_kind::matched_4_5;
}

std::unique_ptr<code> make_code(fec_kind fec, modulation_kind modulation, const std::string& table)
{
    if (fec == fec_kind::none)
        return std::make_unique<no_code>();
    if (is_matched(fec))
        return std::make_unique<ldpc_code>(ldpc_rate(fec),
                                           table.empty() ? matched_table(fec, modulation) : table,
                                           bits_per_point(modulation));
    // The smaller constellations have no weaker bits, and share the order of 16-QAM.
    if (is_ldpc(fec))
        return std::make_unique<ldpc_code>(ldpc_rate(fec), "",
                                           std::max(bits_per_point(modulation), 4));
    return std::make_unique<convolutional_code>(fec == fec_kind::conv_3_4);
}

std::size_t coded_len(fec_kind fec, std::size_t bits)
{
    if (fec == fec_kind::none)
        return bits;
    if (is_matched(fec))
        return ldpc_code::matched_len(ldpc_rate(fec), bits);
    if (is_ldpc(fec))
        return ldpc_code::coded_len(ldpc_rate(fec), bits);
    return convolutional_code::coded_len(fec == fec_kind::conv_3_4, bits);
}

} // namespace gr::sefdm::dsp
