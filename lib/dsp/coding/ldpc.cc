// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/coding/ldpc.h"

#include "dsp/coding/interleaver.h"
#include "dsp/coding/quantiser.h"
#include "dsp/common/numeric.h"

#include <boost/crc.hpp>

#include <array>
#include <limits>
#include <numeric>

namespace gr::sefdm::dsp
{

namespace
{
constexpr std::size_t block_crc_len = 24;
//! With less, the decoder could not recover the hidden columns of a block under 40 bits.
constexpr std::size_t least_redundancy = 8;

//! Section 7.2.2, whose limits of 292 and 3824 bits do not count a CRC of 16.
int base_graph_for(code_rate rate, std::size_t n)
{
    return n <= 308 || (n <= 3840 && 3 * rate.bits <= 2 * rate.per) ? 2 : 1;
}

//! The standard's CRC-24B, of bits that are one a byte.
std::uint32_t block_crc(const std::uint8_t* bits, std::size_t n)
{
    boost::crc_optimal<block_crc_len, 0x800063> crc;
    // The register starts at 0, so zeros in front change nothing, and make whole bytes.
    unsigned byte = 0;
    for (std::size_t k = 0; k < n; k++) {
        byte = byte << 1 | bits[k];
        if ((n - 1 - k) % 8 == 0)
            crc.process_byte(static_cast<unsigned char>(byte));
    }
    return crc.checksum();
}

/*!
 * The frame's places in the order in which they are filled. The information comes first, and takes
 * the first two of every four: the surer bits of a 16-QAM point, which is worth about 0.1 dB.
 */
std::vector<std::uint32_t> place_order(std::size_t count)
{
    std::vector<std::uint32_t> places(count);
    std::iota(places.begin(), places.end(), 0);
    shuffle(places);
    std::stable_partition(places.begin(), places.end(),
                          [](std::uint32_t place) { return place % 4 < 2; });
    return places;
}

/*!
 * The decoder's reach in levels. Belief propagation needs the ratios' true scale, but only in a
 * frame that is barely decodable. So take the scale at which this frame would be one: that at
 * which the doubt left in its bits nearly uses up the code's redundancy.
 */
int reach_for(const std::vector<std::int16_t>& levels, code_rate rate)
{
    // The best of trials at rates from 1/3 to 5/6. From 80 to 96 is within 0.1 dB of it.
    constexpr std::size_t percent_used = 86;
    constexpr std::size_t most_samples = 256, one_bit = 1024, steps_a_nat = 4;
    static const auto doubt = [] {
        std::array<std::size_t, 10 * steps_a_nat> entropy{};
        for (std::size_t i = 0; i < entropy.size(); i++) {
            const double wrong = 1 / (1 + std::exp((i + 0.5) / steps_a_nat));
            entropy[i] = std::lround(
                -(wrong * std::log2(wrong) + (1 - wrong) * std::log2(1 - wrong)) * one_bit);
        }
        return entropy;
    }();

    std::array<std::size_t, most_samples> sizes{};
    std::size_t count = 0;
    sample(levels.size(), most_samples,
           [&](std::size_t k) { sizes[count++] = std::abs(levels[k]); });
    const std::size_t allowed =
        count * one_bit * (rate.per - rate.bits) * percent_used / (100 * rate.per);

    int reach = 0;
    for (int step = (ldpc_decoder::max_level + 1) / 2; step > 0; step /= 2) {
        constexpr auto scaled = static_cast<int>(reach_nats * steps_a_nat * 65536);
        const std::size_t gain = scaled / (reach + step);
        std::size_t total = 0;
        for (std::size_t i = 0; i < count; i++)
            total += doubt[std::min(sizes[i] * gain >> 16, doubt.size() - 1)];
        reach += total <= allowed ? step : 0;
    }
    return reach;
}
} // namespace

std::size_t ldpc_code::coded_len(code_rate rate, std::size_t n)
{
    return n ? std::max(ceil_div(n * rate.per, rate.bits), n + least_redundancy) : 0;
}

void ldpc_code::prepare(std::size_t n)
{
    if (n == d_len)
        return;
    // Section 5.2.2. Where the blocks cannot be equal, zeros fill up the last.
    const int base_graph = base_graph_for(d_rate, n);
    const std::size_t longest = base_graph == 1 ? 8448 : 3840, sent = coded_len(d_rate, n);
    d_len = 0;
    d_blocks = n <= longest ? 1 : ceil_div(n, longest - block_crc_len);
    d_share = ceil_div(n, d_blocks);
    d_graph = ldpc_graph(base_graph, static_cast<int>(d_share + (d_blocks > 1 ? block_crc_len : 0)),
                         static_cast<int>(ceil_div(sent, d_blocks)));
    d_decoder.prepare(d_graph);
    d_word_bits.resize(d_graph.columns * d_graph.lifting);
    d_word_levels.resize(d_word_bits.size());

    // The blocks take places in turn, the last first, since the last ones are a bit longer.
    const std::vector<std::uint32_t> places = place_order(sent);
    d_places.clear();
    for (std::size_t block = 0; block < d_blocks; block++)
        for (std::size_t k = d_blocks - 1 - block; k < sent; k += d_blocks)
            d_places.push_back(places[k]);
    d_len = n;
}

template <typename Visit>
void ldpc_code::each_sent_bit(std::size_t block, Visit visit) const
{
    const std::size_t least = d_places.size() / d_blocks;
    const std::size_t shorter = d_blocks - d_places.size() % d_blocks;
    const std::uint32_t* places = &d_places[block * least + (std::max(block, shorter) - shorter)];
    const auto count = static_cast<int>(least + (block >= shorter));
    for (const auto& [first, end, offset] : d_graph.sent_runs(count))
        for (int k = first; k < end; k++)
            visit(k + offset, places[k]);
}

void ldpc_code::encode(const std::uint8_t* bits, std::size_t n, std::uint8_t* coded)
{
    if (n == 0)
        return;
    prepare(n);
    std::uint8_t* word = d_word_bits.data();
    for (std::size_t block = 0; block < d_blocks; block++) {
        const std::size_t start = block * d_share, count = std::min(d_share, n - start);
        std::fill_n(std::copy_n(bits + start, count, word), d_share - count, 0);
        if (d_blocks > 1) {
            const std::uint32_t crc = block_crc(word, d_share);
            for (std::size_t k = 0; k < block_crc_len; k++)
                word[d_share + k] = crc >> (block_crc_len - 1 - k) & 1;
        }
        d_graph.complete(word);
        each_sent_bit(block, [=](int at, std::uint32_t place) { coded[place] = word[at]; });
    }
}

void ldpc_code::decode(const float* llr, std::size_t n, std::uint8_t* bits, float* extrinsic)
{
    run(llr, n, bits, extrinsic, false);
}

void ldpc_code::decode_calibrated(const float* llr, std::size_t n, std::uint8_t* bits,
                                  float* extrinsic)
{
    run(llr, n, bits, extrinsic, true);
}

void ldpc_code::run(const float* llr, std::size_t n, std::uint8_t* bits, float* extrinsic,
                    bool calibrated)
{
    if (n == 0)
        return;
    prepare(n);
    d_sent_levels.resize(d_places.size());
    std::int16_t* const sent = d_sent_levels.data();
    std::int16_t* const word = d_word_levels.data();
    const float step = quantise(llr, d_places.size(), ldpc_decoder::max_level, sent,
                                calibrated ? least_step_nats : 0);
    const int reach =
        calibrated ? static_cast<int>(reach_nats / step) : reach_for(d_sent_levels, d_rate);

    for (std::size_t block = 0; block < d_blocks; block++) {
        std::fill(d_word_levels.begin(), d_word_levels.end(), 0);
        std::fill(word + d_graph.info_len, word + d_graph.info_columns * d_graph.lifting,
                  std::numeric_limits<std::int16_t>::max());
        each_sent_bit(block, [=](int at, std::uint32_t place) { word[at] = -sent[place]; });
        const bool valid = d_decoder.decode(word, reach);

        std::transform(word, word + d_graph.info_len, d_word_bits.begin(),
                       [](std::int16_t level) { return level < 0; });
        const std::size_t start = block * d_share;
        std::copy_n(d_word_bits.begin(), std::min(d_share, n - start), bits + start);
        if (!extrinsic)
            continue;
        // The wrong codeword would be sure of its errors, and hold a detector to them.
        const bool wrong =
            valid && d_blocks > 1 && block_crc(d_word_bits.data(), d_graph.info_len) != 0;
        each_sent_bit(block, [=](int at, std::uint32_t place) {
            constexpr int most = std::numeric_limits<std::int16_t>::max();
            sent[place] = wrong ? 0 : std::clamp(-word[at] - sent[place], -most, most);
        });
    }
    if (extrinsic)
        dequantise(sent, d_places.size(), step, extrinsic);
}

} // namespace gr::sefdm::dsp
