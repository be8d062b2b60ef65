// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/coding/code.h"

#include <map>

namespace gr::sefdm::dsp
{

//! Any of the codes, made at its first use.
class conv_code
{
public:
    void encode(fec_kind fec, const std::uint8_t* bits, std::size_t n, std::uint8_t* coded)
    {
        of(fec).encode(bits, n, coded);
    }
    void decode(fec_kind fec, const float* llr, std::size_t n, std::uint8_t* bits)
    {
        of(fec).decode(llr, n, bits, nullptr);
    }

private:
    code& of(fec_kind fec)
    {
        auto& made = d_codes[fec];
        if (!made)
            made = make_code(fec);
        return *made;
    }

    std::map<fec_kind, std::unique_ptr<code>> d_codes;
};

} // namespace gr::sefdm::dsp
