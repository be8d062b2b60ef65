// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/coding/conv_code.h"

#include "dsp/coding/viterbi.h"

#include <algorithm>
#include <array>
#include <numeric>
#include <vector>

namespace gr::sefdm::dsp
{

namespace
{
//! For each transmitted bit, its position in the rate-1/2 stream A0 B0 A1 B1 ...
struct layout {
    fec_kind fec = fec_kind::none;
    std::size_t bits = 0;
    std::vector<std::uint32_t> source;

    void build(fec_kind new_fec, std::size_t new_bits)
    {
        fec = new_fec;
        bits = new_bits;
        source.resize(coded_len(fec, bits));
        std::iota(source.begin(), source.end(), 0);
        if (fec == fec_kind::conv_3_4) {
            constexpr std::uint32_t kept[] = {0, 1, 2, 5}; // A0 B0 A1 B2 of every six
            for (std::uint32_t& i : source)
                i = i / 4 * 6 + kept[i % 4];
        }
        // A shuffle, because any regular stride lands on one subcarrier for some waveform.
        std::uint32_t state = 1;
        for (std::size_t i = 1; i < source.size(); i++) {
            state = state * 1664525U + 1013904223U;
            std::swap(source[i], source[(std::uint64_t{state} * (i + 1)) >> 32]);
        }
    }
};
} // namespace

struct conv_code::impl {
    //! The last two that were used, which a header and its payload take in turn.
    std::array<layout, 2> layouts;
    std::vector<std::uint8_t> stream;
    std::vector<float> soft;
    viterbi decoder;

    const std::vector<std::uint32_t>& source(fec_kind fec, std::size_t bits)
    {
        const auto ready = [&] { return layouts[0].fec == fec && layouts[0].bits == bits; };
        if (!ready())
            std::swap(layouts[0], layouts[1]);
        if (!ready())
            layouts[0].build(fec, bits);
        return layouts[0].source;
    }
};

std::size_t coded_len(fec_kind fec, std::size_t bits)
{
    if (fec == fec_kind::none)
        return bits;
    const std::size_t steps = bits + conv_tail;
    return fec == fec_kind::conv_1_2 ? 2 * steps : steps + (steps + 2) / 3;
}

conv_code::conv_code() : d_impl(std::make_unique<impl>()) {}
conv_code::~conv_code() = default;

void conv_code::encode(fec_kind fec, const std::uint8_t* bits, std::size_t n, std::uint8_t* coded)
{
    if (fec == fec_kind::none) {
        std::copy_n(bits, n, coded);
        return;
    }
    d_impl->stream.resize(2 * (n + conv_tail));
    std::uint8_t* stream = d_impl->stream.data();
    unsigned history = 0;
    for (std::size_t k = 0; k < n + conv_tail; k++) {
        history = history << 1 | (k < n ? bits[k] : 0);
        stream[2 * k] = __builtin_parity(history & conv_taps[0]);
        stream[2 * k + 1] = __builtin_parity(history & conv_taps[1]);
    }
    for (const std::uint32_t i : d_impl->source(fec, n))
        *coded++ = stream[i];
}

void conv_code::decode(fec_kind fec, const float* llr, std::size_t n, std::uint8_t* bits)
{
    if (fec == fec_kind::none) {
        std::transform(llr, llr + n, bits, [](float x) { return x > 0; });
        return;
    }
    d_impl->soft.assign(2 * (n + conv_tail), 0);
    float* soft = d_impl->soft.data();
    for (const std::uint32_t i : d_impl->source(fec, n))
        soft[i] = *llr++;
    d_impl->decoder.decode(soft, n, bits);
}

} // namespace gr::sefdm::dsp
