// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/coding/convolutional.h"

#include "dsp/coding/interleaver.h"
#include "dsp/coding/quantiser.h"

#include <numeric>

namespace gr::sefdm::dsp
{

std::size_t convolutional_code::coded_len(bool punctured, std::size_t n)
{
    const std::size_t steps = n + conv_tail;
    return punctured ? steps + (steps + 2) / 3 : 2 * steps;
}

void convolutional_code::prepare(std::size_t n)
{
    if (d_source.size() == coded_len(d_punctured, n))
        return;
    d_source.resize(coded_len(d_punctured, n));
    std::iota(d_source.begin(), d_source.end(), 0);
    if (d_punctured) {
        constexpr std::uint32_t kept[] = {0, 1, 2, 5}; // A0 B0 A1 B2 of every six
        for (std::uint32_t& i : d_source)
            i = i / 4 * 6 + kept[i % 4];
    }
    shuffle(d_source);
}

void convolutional_code::encode(const std::uint8_t* bits, std::size_t n, std::uint8_t* coded)
{
    prepare(n);
    d_stream_bits.resize(2 * (n + conv_tail));
    std::uint8_t* stream = d_stream_bits.data();
    unsigned history = 0;
    for (std::size_t k = 0; k < n + conv_tail; k++) {
        history = history << 1 | (k < n ? bits[k] : 0);
        stream[2 * k] = __builtin_parity(history & conv_taps[0]);
        stream[2 * k + 1] = __builtin_parity(history & conv_taps[1]);
    }
    for (const std::uint32_t i : d_source)
        *coded++ = stream[i];
}

void convolutional_code::decode(const float* llr, std::size_t n, std::uint8_t* bits,
                                float* extrinsic)
{
    const float step = decide(llr, n, bits, extrinsic != nullptr, false);
    if (extrinsic)
        find_extrinsic(step, extrinsic);
}

void convolutional_code::decode_calibrated(const float* llr, std::size_t n, std::uint8_t* bits,
                                           float* extrinsic)
{
    const bool soft = extrinsic != nullptr;
    const float step = decide(llr, n, bits, soft, soft);
    if (soft)
        find_extrinsic(step, extrinsic);
}

bool convolutional_code::decode_and_check(const float* llr, std::size_t n, std::uint8_t* bits,
                                          float* extrinsic, const bits_check& check)
{
    const float step = decide(llr, n, bits, true, true);
    if (check(bits))
        return true;
    find_extrinsic(step, extrinsic);
    return false;
}

float convolutional_code::decide(const float* llr, std::size_t n, std::uint8_t* bits, bool soft,
                                 bool calibrated)
{
    prepare(n);
    const std::size_t sent = d_source.size();
    d_sent_levels.resize(sent);
    const float step = step_for(llr, sent, trellis::max_level, calibrated ? least_step_nats : 0);
    quantise(llr, sent, step, trellis::max_level, d_sent_levels.data());
    const int reach = calibrated ? static_cast<int>(reach_nats / step) : 0;
    d_stream_levels.assign(2 * (n + conv_tail), 0);
    for (std::size_t i = 0; i < sent; i++)
        d_stream_levels[d_source[i]] = d_sent_levels[i];
    d_trellis.decide(d_stream_levels.data(), n, bits, soft, reach);
    return step;
}

void convolutional_code::find_extrinsic(float step, float* extrinsic)
{
    d_trellis.make_extrinsic(d_stream_levels.data());
    const std::size_t sent = d_source.size();
    for (std::size_t i = 0; i < sent; i++)
        d_sent_levels[i] = d_stream_levels[d_source[i]];
    dequantise(d_sent_levels.data(), sent, step, extrinsic);
}

} // namespace gr::sefdm::dsp
