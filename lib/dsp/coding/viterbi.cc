// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/coding/viterbi.h"

#include "dsp/common/numeric.h"

#include <volk/volk.h>

#include <algorithm>
#include <cstring>

namespace gr::sefdm::dsp
{

namespace
{
constexpr std::size_t states = 64;

/*!
 * To VOLK's bytes, 0 for a sure 0 and 255 for a sure 1. The scale comes from the mean exponent,
 * which a few huge or infinite values cannot drag away as they would the mean.
 */
SEFDM_VECTORISED void quantise(const float* llr, std::size_t n, std::uint8_t* symbols)
{
    std::int64_t total = 0, count = 0;
    for (std::size_t k = 0; k < n; k++) {
        std::int32_t pattern = 0;
        std::memcpy(&pattern, llr + k, sizeof pattern);
        pattern &= 0x7fffffff;
        const bool usable = pattern > 0 && pattern < 0x7f800000;
        total += usable ? pattern : 0;
        count += usable;
    }
    const auto pattern = static_cast<std::int32_t>(count ? total / count : 0x3f800000);
    float typical = 1;
    std::memcpy(&typical, &pattern, sizeof typical);
    // The kernel keeps six bits. Clipping at twice the typical value leaves the most for faded
    // ones.
    const float gain = 60 / std::max(typical, 1e-36F);
#pragma omp simd
    for (std::size_t k = 0; k < n; k++) {
        float x = llr[k] == llr[k] ? gain * llr[k] + 128 : 128;
        x = x < 255 ? x : 255;
        symbols[k] = static_cast<std::uint8_t>(static_cast<int>(x > 0 ? x : 0));
    }
}
} // namespace

viterbi::viterbi() : d_branches(states), d_metrics(2 * states)
{
    for (unsigned k = 0; k < states; k++)
        d_branches[k] = __builtin_parity(2 * (k % 32) & conv_taps[k / 32]) ? 255 : 0;
}

void viterbi::decode(const float* llr, std::size_t n, std::uint8_t* bits)
{
    // The kernel's vector form takes two steps at a time, so an odd block gains an erased one.
    const std::size_t steps = n + conv_tail, padded = steps + steps % 2;
    d_symbols.assign(2 * padded, 128);
    quantise(llr, 2 * steps, d_symbols.data());
    d_decisions.assign(padded * states / 8, 0);
    std::fill(d_metrics.begin(), d_metrics.end(), 63);
    d_metrics[0] = 0;
    volk_8u_x4_conv_k7_r2_8u(d_metrics.data() + states, d_metrics.data(), d_symbols.data(),
                             d_decisions.data(), static_cast<unsigned>(padded), 0,
                             d_branches.data());

    // A step's decision for a state is the input that left the register, six steps earlier.
    std::uint64_t state = 0;
    for (std::size_t k = n; k-- > 0;) {
        std::uint64_t decisions = 0;
        std::memcpy(&decisions, &d_decisions[(k + conv_tail) * states / 8], sizeof decisions);
        const std::uint64_t bit = decisions >> state & 1;
        bits[k] = static_cast<std::uint8_t>(bit);
        state = state >> 1 | bit << 5;
    }
}

} // namespace gr::sefdm::dsp
