// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/coding/ldpc.h"

#include "dsp/coding/interleaver.h"
#include "dsp/coding/ldpc_patience.h"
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
constexpr int max_level = ldpc_decoder::max_level;
//! Ratios grow from round to round, but their step cannot. This one leaves room for 16 nats.
constexpr float least_round_step = 1.0F / 32;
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
    const auto add = [&crc](const std::uint8_t* first, const std::uint8_t* end) {
        const auto append = [](unsigned byte, unsigned bit) { return byte << 1 | bit; };
        crc.process_byte(static_cast<unsigned char>(std::accumulate(first, end, 0U, append)));
    };
    add(bits, bits + n % 8);
    for (std::size_t k = n % 8; k < n; k += 8)
        add(bits + k, bits + k + 8);
    return crc.checksum();
}

//! The frame's places, shuffled, and then from the surest bits of a point to the weakest.
std::vector<std::uint32_t> place_order(std::size_t count, unsigned point_bits)
{
    std::vector<std::uint32_t> places(count);
    std::iota(places.begin(), places.end(), 0);
    shuffle(places);
    auto rest = places.begin();
    for (unsigned surer = 2; surer < point_bits; surer += 2)
        rest = std::stable_partition(rest, places.end(),
                                     [=](std::uint32_t at) { return at % point_bits < surer; });
    return places;
}

SEFDM_VECTORISED void decide(const std::int16_t* levels, std::size_t n, std::uint8_t* bits)
{
    for (std::size_t k = 0; k < n; k++)
        bits[k] = levels[k] < 0;
}

//! sum += sign * levels, with saturation.
SEFDM_VECTORISED void add_levels(int sign, const std::int16_t* levels, std::int16_t* sum,
                                 std::size_t n)
{
    constexpr int most = std::numeric_limits<std::int16_t>::max();
    for (std::size_t k = 0; k < n; k++)
        sum[k] = static_cast<std::int16_t>(std::clamp(sum[k] + sign * levels[k], -most, most));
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
    for (int step = (max_level + 1) / 2; step > 0; step /= 2) {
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

std::size_t ldpc_code::matched_len(code_rate rate, std::size_t n)
{
    const std::size_t info_columns = ldpc_graph::matched_columns * rate.bits / rate.per;
    return n + (ldpc_graph::matched_columns - info_columns) * ceil_div(n, info_columns);
}

void ldpc_code::prepare(std::size_t n)
{
    if (n == d_len)
        return;
    d_len = 0;
    matched() ? prepare_matched(n) : prepare_standard(n);
    d_decoder.prepare(d_graph);
    d_word_bits.resize(d_graph.columns * d_graph.lifting);
    d_len = n;
}

void ldpc_code::prepare_standard(std::size_t n)
{
    // Section 5.2.2. Where the blocks cannot be equal, zeros fill up the last.
    const int base_graph = base_graph_for(d_rate, n);
    const std::size_t longest = base_graph == 1 ? 8448 : 3840, sent = coded_len(d_rate, n);
    const std::size_t count = n <= longest ? 1 : ceil_div(n, longest - block_crc_len);
    d_share = ceil_div(n, count);
    d_graph = ldpc_graph(base_graph, static_cast<int>(d_share + (count > 1 ? block_crc_len : 0)),
                         static_cast<int>(ceil_div(sent, count)));
    d_levels.resize(sent);
    d_blocks.assign(count, {});

    // The information comes first, and so takes the surer bits of a point. The blocks take
    // places in turn, the last first, since the last ones are a bit longer.
    const std::vector<std::uint32_t> places = place_order(sent, d_point_bits);
    for (std::size_t i = 0; i < count; i++)
        for (std::size_t k = count - 1 - i; k < sent; k += count)
            d_blocks[i].places.push_back(places[k]);
}

void ldpc_code::prepare_matched(std::size_t n)
{
    d_share = n;
    d_graph = ldpc_graph(d_table, static_cast<int>(n));
    d_levels.resize(matched_len(d_rate, n));
    d_blocks.assign(1, {});
    d_blocks[0].places.resize(d_levels.size());

    const std::vector<std::uint32_t> places = place_order(d_levels.size(), d_point_bits);
    const int lifting = d_graph.lifting, parity = d_graph.info_columns * lifting;
    auto next = places.begin();
    for (const int column : d_graph.column_order)
        for (int at = column * lifting; at < (column + 1) * lifting; at++)
            if (at < d_graph.info_len || at >= parity)
                d_blocks[0].places[at < parity ? at : n + at - parity] = *next++;
}

template <typename Visit>
void ldpc_code::each_sent_bit(const block& b, Visit visit) const
{
    const std::uint32_t* places = b.places.data();
    for (const auto& [first, end, offset] : d_graph.sent_runs(static_cast<int>(b.places.size())))
        for (int k = first; k < end; k++)
            visit(k + offset, places[k]);
}

void ldpc_code::encode(const std::uint8_t* bits, std::size_t n, std::uint8_t* coded)
{
    if (n == 0)
        return;
    prepare(n);
    std::uint8_t* word = d_word_bits.data();
    for (std::size_t i = 0; i < d_blocks.size(); i++) {
        const std::size_t start = i * d_share, count = std::min(d_share, n - start);
        std::fill_n(std::copy_n(bits + start, count, word), d_share - count, 0);
        if (d_blocks.size() > 1) {
            const std::uint32_t crc = block_crc(word, d_share);
            for (std::size_t k = 0; k < block_crc_len; k++)
                word[d_share + k] = crc >> (block_crc_len - 1 - k) & 1;
        }
        d_graph.complete(word);
        each_sent_bit(d_blocks[i], [=](int at, std::uint32_t place) { coded[place] = word[at]; });
    }
}

void ldpc_code::decode(const float* llr, std::size_t n, std::uint8_t* bits, float* extrinsic)
{
    decode_whole(llr, n, bits, extrinsic, false);
}

void ldpc_code::decode_calibrated(const float* llr, std::size_t n, std::uint8_t* bits,
                                  float* extrinsic)
{
    decode_whole(llr, n, bits, extrinsic, true);
}

void ldpc_code::decode_whole(const float* llr, std::size_t n, std::uint8_t* bits, float* extrinsic,
                             bool calibrated)
{
    if (n == 0)
        return;
    prepare(n);
    restart(effort::thorough);
    d_step = step_for(llr, d_levels.size(), max_level, calibrated ? least_step_nats : 0);
    quantise(llr, d_levels.size(), d_step, max_level, d_levels.data());
    run(calibrated ? static_cast<int>(reach_nats / d_step) : reach_for(d_levels, d_rate),
        matched() ? matched_patience : standard_patience, bits);
    if (extrinsic)
        write_extrinsic(extrinsic);
}

bool ldpc_code::decode_and_check(const float* llr, std::size_t n, std::uint8_t* bits,
                                 float* extrinsic, const bits_check& check)
{
    prepare(n);
    // The messages last from round to round, and so must their unit.
    if (std::all_of(d_blocks.begin(), d_blocks.end(),
                    [](const block& b) { return b.progress.passes == 0; }))
        d_step = step_for(llr, d_levels.size(), max_level, least_round_step);
    quantise(llr, d_levels.size(), d_step, max_level, d_levels.data());
    const auto standard = d_effort == effort::quick ? quick_patience : standard_patience;
    run(static_cast<int>(reach_nats / d_step), matched() ? round_patience : standard, bits);
    if (check(bits))
        return true;
    write_extrinsic(extrinsic);
    return false;
}

void ldpc_code::restart(effort level)
{
    d_effort = level;
    for (block& b : d_blocks)
        b.progress.passes = 0;
}

bool ldpc_code::improving() const
{
    // The standard's code has used up its patience within the round.
    return matched() && still_improving(d_blocks.at(0).progress);
}

void ldpc_code::run(int reach, ldpc_decoder::patience go_on, std::uint8_t* bits)
{
    const std::int16_t* const levels = d_levels.data();
    const std::size_t size = d_word_bits.size();
    for (std::size_t i = 0; i < d_blocks.size(); i++) {
        block& b = d_blocks[i];
        const bool afresh = b.progress.passes == 0;
        if (afresh) {
            b.input.resize(size);
            std::fill(b.input.begin(), b.input.end(), std::int16_t{}); // sooner than assign()
            std::fill(&b.input[d_graph.info_len], &b.input[d_graph.info_columns * d_graph.lifting],
                      std::numeric_limits<std::int16_t>::max());
        } else {
            add_levels(-1, b.input.data(), b.posterior.data(), size);
        }
        each_sent_bit(b, [levels, input = b.input.data()](int at, std::uint32_t place) {
            input[at] = static_cast<std::int16_t>(-levels[place]);
        });
        if (afresh)
            b.posterior = b.input;
        else
            add_levels(1, b.input.data(), b.posterior.data(), size);
        d_decoder.decode(b.posterior.data(), reach, b.progress, go_on);
        decide(b.posterior.data(), std::min(d_share, d_len - i * d_share), bits + i * d_share);
    }
}

bool ldpc_code::misled(const block& b)
{
    if (!b.progress.valid || d_blocks.size() == 1)
        return false;
    decide(b.posterior.data(), d_graph.info_len, d_word_bits.data());
    return block_crc(d_word_bits.data(), d_graph.info_len) != 0;
}

void ldpc_code::write_extrinsic(float* extrinsic)
{
    for (block& b : d_blocks) {
        // The wrong codeword would be sure of its errors, and hold a detector to them.
        if (misled(b))
            b.posterior = b.input;
        d_added = b.input;
        add_levels(-1, b.posterior.data(), d_added.data(), d_added.size());
        each_sent_bit(b, [levels = d_levels.data(), added = d_added.data()](
                             int at, std::uint32_t place) { levels[place] = added[at]; });
    }
    dequantise(d_levels.data(), d_levels.size(), d_step, extrinsic);
}

} // namespace gr::sefdm::dsp
