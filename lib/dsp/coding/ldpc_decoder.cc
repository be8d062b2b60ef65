// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/coding/ldpc_decoder.h"

#include "dsp/coding/highway_targets.h"

#include <algorithm>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "dsp/coding/ldpc_decoder.cc"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

// A vector holds neighbouring checks of one row, which share no bit.
HWY_BEFORE_NAMESPACE();
namespace gr::sefdm::dsp::HWY_NAMESPACE
{
namespace
{
namespace hn = hwy::HWY_NAMESPACE;
using tag = hn::CappedTag<std::int16_t, 32>;
using vec = hn::Vec<tag>;
constexpr tag d;
constexpr int lanes = hn::MaxLanes(d);
constexpr int max_message = 4 * ldpc_decoder::max_level;

//! |x|, of the most negative value too.
HWY_INLINE vec magnitude(vec x) { return hn::Max(x, hn::SaturatedSub(hn::Zero(d), x)); }

/*!
 * The size of the ratio of two bits' sum: min(a, b) - f(|a - b|) + f(a + b), where the straight
 * line f(x) = max(reach - x, 0) / 4 stands for log(1 + exp(-x)).
 */
HWY_INLINE vec combine(vec a, vec b, vec reach)
{
    const hn::RebindToUnsigned<tag> u;
    const vec least = hn::Min(a, b), gap = hn::Sub(hn::Max(a, b), least);
    const vec close = hn::BitCast(d, hn::SaturatedSub(hn::BitCast(u, reach), hn::BitCast(u, gap)));
    return hn::Sub(least, hn::Min(hn::ShiftRight<2>(close), hn::ShiftRight<1>(least)));
}

/*!
 * Updates every row once. If `Thorough`, a check sends each bit the combination of the bits before
 * it with that of the bits after it. If not, it does a third of that work: it sends its least sure
 * bit the combination of all the others, and the others that of all, in which their own part
 * hardly counts.
 */
template <bool Thorough>
HWY_INLINE void update_rows(ldpc_decoder::workspace& work, std::int16_t* messages, vec reach)
{
    const int lifting = work.lifting, padded = work.padded;
    const int last = (lifting - 1) / lanes * lanes;
    const vec surest = hn::Set(d, max_message);
    std::int16_t *const columns = work.columns.data(), *const incoming = work.incoming.data();
    std::int16_t *const leasts = work.summaries.data(), *const others = leasts + padded,
                        *const signs = others + padded;
    const ldpc_decoder::link* links = work.links.data();

    for (const int degree : work.degrees) {
        for (int i = 0; i <= last; i += lanes) {
            vec least = surest, rest = surest, sign = hn::Zero(d);
            for (int e = 0, at = i * degree; e < degree; e++, at += lanes) {
                const vec in = hn::SaturatedSub(hn::LoadU(d, columns + links[e].read + i),
                                                hn::Load(d, messages + at));
                hn::Store(in, d, incoming + at);
                const vec size = magnitude(in);
                sign = hn::Xor(sign, in);
                if (Thorough) // the old message is no longer needed
                    hn::Store(rest, d, messages + at);
                rest = combine(rest, Thorough ? size : hn::Max(least, size), reach);
                least = Thorough ? least : hn::Min(least, size);
            }
            hn::Store(least, d, leasts + i);
            hn::Store(rest, d, others + i);
            hn::Store(sign, d, signs + i);
        }
        // Downwards, so that the second copy overwrites the spare lanes of the last vector.
        for (int i = last; i >= 0; i -= lanes) {
            const vec least = hn::Load(d, leasts + i), rest = hn::Load(d, others + i);
            const vec sign = hn::Load(d, signs + i), all = combine(least, rest, reach);
            vec later = surest;
            for (int e = degree - 1, at = i * degree + e * lanes; e >= 0; e--, at -= lanes) {
                const vec in = hn::Load(d, incoming + at);
                const vec size = Thorough ? combine(hn::Load(d, messages + at), later, reach)
                                          : hn::IfThenElse(hn::Eq(hn::Abs(in), least), rest, all);
                later = combine(later, magnitude(in), reach);
                const vec negative = hn::BroadcastSignBit(hn::Xor(sign, in));
                const vec out = hn::Sub(hn::Xor(size, negative), negative);
                hn::Store(out, d, messages + at);
                const vec posterior = hn::SaturatedAdd(in, out);
                std::int16_t* to = columns + links[e].write + i;
                hn::Store(posterior, d, to);
                hn::StoreU(posterior, d, to + lifting);
            }
        }
        links += degree;
        messages += degree * padded;
    }
}

void pass(ldpc_decoder::workspace& work, std::int16_t* messages, int reach_level)
{
    const vec reach = hn::Set(d, static_cast<std::int16_t>(reach_level));
    work.thorough ? update_rows<true>(work, messages, reach)
                  : update_rows<false>(work, messages, reach);
}

int failed_checks(const ldpc_decoder::workspace& work)
{
    const std::int16_t* const columns = work.columns.data();
    const int* resting = work.resting.data();
    std::size_t failed = 0;
    for (const int degree : work.degrees) {
        for (int i = 0; i < work.lifting; i += lanes) {
            vec sign = hn::Zero(d);
            for (int e = 0; e < degree; e++)
                sign = hn::Xor(sign, hn::LoadU(d, columns + resting[e] + i));
            const auto in_use = hn::FirstN(d, std::min(lanes, work.lifting - i));
            failed += hn::CountTrue(d, hn::And(in_use, hn::Lt(sign, hn::Zero(d))));
        }
        resting += degree;
    }
    return static_cast<int>(failed);
}
} // namespace
} // namespace gr::sefdm::dsp::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::sefdm::dsp
{

namespace
{
HWY_EXPORT(pass);
HWY_EXPORT(failed_checks);

constexpr int widest_vector = 32;
} // namespace

void ldpc_decoder::prepare(const ldpc_graph& graph)
{
    const int lifting = d_work.lifting = graph.lifting;
    const int padded = d_work.padded =
        (lifting + widest_vector - 1) / widest_vector * widest_vector;

    // Thorough checks are worth 0.04 dB to a matched code, and nothing to 38.212's.
    d_work.thorough = graph.matched();
    // A row can say nothing while two of its bits are unknown, and says the most when it is short.
    auto rows = graph.rows;
    const auto difficulty = [&](const std::vector<ldpc_graph::edge>& row) {
        return std::pair(row[1].column < graph.hidden_columns, row.size());
    };
    std::stable_sort(rows.begin(), rows.end(),
                     [&](const auto& a, const auto& b) { return difficulty(a) < difficulty(b); });

    d_rotations.assign(graph.columns, 0);
    for (const auto& row : rows)
        for (const auto& [column, shift] : row)
            d_rotations[column] = shift;

    d_work.degrees.clear();
    d_work.links.clear();
    d_work.resting.clear();
    std::vector<int> rotations = d_rotations;
    for (const auto& row : rows) {
        d_work.degrees.push_back(static_cast<int>(row.size()));
        for (const auto& [column, shift] : row) {
            const int start = column * 2 * padded;
            d_work.links.push_back(
                {start + (shift - rotations[column] + lifting) % lifting, start});
            d_work.resting.push_back(start + (shift - d_rotations[column] + lifting) % lifting);
            rotations[column] = shift;
        }
    }
    const int widest_row = *std::max_element(d_work.degrees.begin(), d_work.degrees.end());
    d_work.columns.resize(graph.columns * 2 * padded);
    d_work.summaries.resize(3 * padded);
    d_work.incoming.resize(widest_row * padded);
}

void ldpc_decoder::decode(std::int16_t* word, int reach, progress& state, patience go_on)
{
    const int lifting = d_work.lifting;
    const auto stored = [&](std::size_t c) { return &d_work.columns[c * 2 * d_work.padded]; };
    for (std::size_t c = 0; c < d_rotations.size(); c++) {
        const std::int16_t* column = word + c * lifting;
        std::rotate_copy(column, column + d_rotations[c], column + lifting, stored(c));
        std::copy_n(stored(c), lifting, stored(c) + lifting);
    }
    if (state.passes == 0) {
        state.messages.swap(d_spare_messages);
        state.messages.resize(d_work.links.size() * d_work.padded);
        std::fill(state.messages.begin(), state.messages.end(), std::int16_t{});
        state.fewest_failed = 1;
    }

    const auto checks = static_cast<float>(d_work.degrees.size() * lifting);
    int passes = 0;
    do {
        HWY_DYNAMIC_DISPATCH(pass)(d_work, state.messages.data(), reach);
        state.passes++;
        const int failed = HWY_DYNAMIC_DISPATCH(failed_checks)(d_work);
        state.valid = failed == 0;
        if (const float share = static_cast<float>(failed) / checks; share < state.fewest_failed) {
            state.fewest_failed = share;
            state.best_pass = state.passes;
        }
    } while (!state.valid && go_on(state, ++passes));

    for (std::size_t c = 0; c < d_rotations.size(); c++)
        std::copy_n(stored(c) + lifting - d_rotations[c], lifting, word + c * lifting);
    // The next block takes over these messages' memory while it is still in the cache.
    if (state.valid) {
        state.messages.swap(d_spare_messages);
        state.passes = 0;
    }
}

} // namespace gr::sefdm::dsp
#endif
