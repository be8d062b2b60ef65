// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/coding/trellis.h"

#define SEFDM_BEST_TARGET HWY_AVX2 // with AVX-512 the decisions take longer
#include "dsp/coding/highway_targets.h"

#include <algorithm>
#include <limits>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "dsp/coding/trellis.cc"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

// A state is the last six inputs, the newest in bit 0. Butterfly j leads from states j and j + 32
// to 2j and 2j + 1. Both generators weigh the newest and the oldest input, so its straight
// branches (j to 2j, j + 32 to 2j + 1) send one pair of bits, and its crossed ones the opposite.
// That pair is A = j1 ^ j2 ^ j4 and B = j0 ^ j1 ^ j2, from the bits of j.
HWY_BEFORE_NAMESPACE();
namespace gr::sefdm::dsp::HWY_NAMESPACE
{
namespace
{
namespace hn = hwy::HWY_NAMESPACE;
using tag = hn::CappedTag<std::int16_t, 16>;
using vec = hn::Vec<tag>;
constexpr tag d;
constexpr std::size_t lanes = hn::MaxLanes(d), vectors = trellis::states / lanes;
constexpr std::size_t half = vectors / 2;
constexpr std::size_t normalise_every = 4;

//! The metrics of all states, which stay in registers.
struct metrics {
    vec of[vectors];

    // On arm64, GCC compiles an implicit constructor without Highway's target, and cannot inline.
    HWY_INLINE metrics() {}

    HWY_INLINE void load(const std::int16_t* from)
    {
#pragma GCC unroll 8
        for (std::size_t i = 0; i < vectors; i++)
            of[i] = hn::Load(d, from + i * lanes);
    }

    HWY_INLINE void store(std::int16_t* to) const
    {
#pragma GCC unroll 8
        for (std::size_t i = 0; i < vectors; i++)
            hn::Store(of[i], d, to + i * lanes);
    }

    //! Assigning the whole struct would take it through memory.
    HWY_INLINE void assign(const metrics& other)
    {
#pragma GCC unroll 8
        for (std::size_t i = 0; i < vectors; i++)
            of[i] = other.of[i];
    }

    HWY_INLINE void normalise()
    {
        const vec zero_state = hn::Set(d, hn::GetLane(of[0]));
#pragma GCC unroll 8
        for (std::size_t i = 0; i < vectors; i++)
            of[i] = hn::SaturatedSub(of[i], zero_state);
    }
};

//! The metrics of a step's straight branches: each ratio, added for a 1 and taken off for a 0.
struct branches {
    vec low, high; //!< for butterflies below 16, and the rest

    HWY_INLINE explicit branches(const std::int16_t* pair)
    {
        alignas(16) static constexpr std::int16_t signs[2][8] = {{-1, -1, 1, 1, 1, 1, -1, -1},
                                                                 {-1, 1, 1, -1, 1, -1, -1, 1}};
        const vec a = hn::Mul(hn::Set(d, pair[0]), hn::LoadDup128(d, signs[0]));
        const vec b = hn::Mul(hn::Set(d, pair[1]), hn::LoadDup128(d, signs[1]));
        low = hn::Add(b, a);
        high = hn::Sub(b, a);
    }

    HWY_INLINE vec operator[](std::size_t i) const { return i < half / 2 ? low : high; }
};

//! even[0] odd[0] even[1] odd[1] ..., across the whole of two vectors.
HWY_INLINE void interleave(vec even, vec odd, vec* out)
{
    const vec lower = hn::InterleaveLower(d, even, odd), upper = hn::InterleaveUpper(d, even, odd);
    out[0] = lanes == 8 ? lower : hn::ConcatLowerLower(d, upper, lower);
    out[1] = lanes == 8 ? upper : hn::ConcatUpperUpper(d, upper, lower);
}

//! Lane j ^ Flip in lane j, for Flip below 8.
template <int Flip>
HWY_INLINE vec flipped(vec x)
{
    const hn::Repartition<std::uint8_t, tag> bytes;
    const auto order =
        hn::Xor(hn::And(hn::Iota(bytes, 0), hn::Set(bytes, 15)), hn::Set(bytes, 2 * Flip));
    return hn::TableLookupBytes(x, hn::BitCast(d, order));
}

//! The two ways to merge paths: max-log, and log-MAP.
struct better_of_both {
    HWY_INLINE vec operator()(vec x, vec y) const { return hn::Max(x, y); }
};

struct sum_of_both {
    static constexpr hn::RebindToUnsigned<tag> u{};
    hn::Vec<hn::RebindToUnsigned<tag>> span;

    //! A ratio is added to one path and taken off another, so metrics are in half its unit.
    HWY_INLINE explicit sum_of_both(int reach)
        : span(hn::Set(u, static_cast<std::uint16_t>(2 * reach)))
    {
    }

    HWY_INLINE vec operator()(vec x, vec y) const
    {
        const vec greater = hn::Max(x, y), gap = hn::Sub(greater, hn::Min(x, y));
        const auto bonus = hn::ShiftRight<2>(hn::SaturatedSub(span, hn::BitCast(u, gap)));
        return hn::SaturatedAdd(greater, hn::BitCast(d, bonus));
    }
};

//! Advances `state` by `steps`. Unless null, `history` receives the metrics before each step.
template <typename Merge>
HWY_INLINE void forward_with(Merge merge, const std::int16_t* levels, std::size_t steps,
                             std::int16_t* state, std::uint64_t* decisions, std::int16_t* history)
{
    const hn::Repartition<std::uint8_t, tag> bytes;
    metrics now;
    now.load(state);
    for (std::size_t k = 0; k < steps; k++) {
        if (k % normalise_every == 0)
            now.normalise();
        if (history)
            now.store(history + k * trellis::states);
        const branches gain(levels + 2 * k);
        metrics next;
#pragma GCC unroll 8
        for (std::size_t i = 0; i < half; i++) {
            const vec low = now.of[i], high = now.of[i + half];
            const vec even_low = hn::SaturatedAdd(low, gain[i]);
            const vec even_high = hn::SaturatedSub(high, gain[i]);
            const vec odd_low = hn::SaturatedSub(low, gain[i]);
            const vec odd_high = hn::SaturatedAdd(high, gain[i]);
            interleave(merge(even_low, even_high), merge(odd_low, odd_high), next.of + 2 * i);

            const auto even = hn::BitCast(bytes, hn::VecFromMask(d, hn::Gt(even_high, even_low)));
            const auto odd = hn::BitCast(bytes, hn::VecFromMask(d, hn::Gt(odd_high, odd_low)));
            hn::StoreMaskBits(bytes, hn::MaskFromVec(hn::OddEven(odd, even)),
                              reinterpret_cast<std::uint8_t*>(decisions + k) + i * lanes / 4);
        }
        now.assign(next);
    }
    now.store(state);
}

/*!
 * Takes `state` back by `steps`. `best` receives four metrics a step: of the best paths that send
 * AB = 00, 01, 11 and 10 there, without that step's own ratios.
 */
template <typename Merge>
HWY_INLINE void backward_with(Merge merge, const std::int16_t* levels, std::size_t steps,
                              std::int16_t* state, const std::int16_t* history, std::int16_t* best)
{
    metrics now;
    now.load(state);
    for (std::size_t k = steps; k-- > 0;) {
        const branches gain(levels + 2 * k);
        metrics before, ahead;
        ahead.load(history + k * trellis::states);
        vec straight[half], crossed[half];
#pragma GCC unroll 8
        for (std::size_t i = 0; i < half; i++) {
            const vec even = hn::ConcatEven(d, now.of[2 * i + 1], now.of[2 * i]);
            const vec odd = hn::ConcatOdd(d, now.of[2 * i + 1], now.of[2 * i]);
            before.of[i] = merge(hn::SaturatedAdd(even, gain[i]), hn::SaturatedSub(odd, gain[i]));
            before.of[i + half] =
                merge(hn::SaturatedSub(even, gain[i]), hn::SaturatedAdd(odd, gain[i]));
            const vec low = ahead.of[i], high = ahead.of[i + half];
            straight[i] = merge(hn::SaturatedAdd(low, even), hn::SaturatedAdd(high, odd));
            crossed[i] = merge(hn::SaturatedAdd(low, odd), hn::SaturatedAdd(high, even));
        }
        now.assign(before);
        if (k % normalise_every == 0)
            now.normalise();

        // Fold together the lanes that send the same pair. Flipping bit 0 of j inverts B, bit 1
        // both, and bit 4 A; bit 3 does nothing, and nor do bits 1 and 2 together.
        // Sums are rounded, so every width of vector must fold in the same order.
        const auto fold = [&](std::size_t i) HWY_ATTR {
            const std::size_t upper = i + half / 2;
            return merge(merge(straight[i], flipped<2>(crossed[i])),
                         merge(flipped<3>(straight[upper]), flipped<1>(crossed[upper])));
        };
        vec all = fold(0);
        all = merge(all, lanes == 16 ? hn::ConcatUpperUpper(d, all, all) : fold(half / 2 - 1));
        all = merge(all, flipped<6>(all));
        const hn::FixedTag<std::int16_t, 4> four;
#if HWY_MAX_BYTES > 16
        hn::StoreU(hn::LowerHalf(hn::LowerHalf(all)), four, best + 4 * k);
#else
        hn::StoreU(hn::LowerHalf(all), four, best + 4 * k);
#endif
    }
    now.store(state);
}

void forward(const std::int16_t* levels, std::size_t steps, int reach, std::int16_t* state,
             std::uint64_t* decisions, std::int16_t* history)
{
    if (reach)
        forward_with(sum_of_both(reach), levels, steps, state, decisions, history);
    else
        forward_with(better_of_both(), levels, steps, state, decisions, history);
}

void backward(const std::int16_t* levels, std::size_t steps, int reach, std::int16_t* state,
              const std::int16_t* history, std::int16_t* best)
{
    if (reach)
        backward_with(sum_of_both(reach), levels, steps, state, history, best);
    else
        backward_with(better_of_both(), levels, steps, state, history, best);
}

//! Replaces each ratio by its extrinsic one, in which the other ratio of its step counts.
void extract(const std::int16_t* HWY_RESTRICT best, std::size_t steps, int reach,
             std::int16_t* HWY_RESTRICT levels)
{
    const auto merge = [=](int x, int y) {
        return std::max(x, y) + (std::max(2 * reach - std::abs(x - y), 0) >> 2);
    };
    for (std::size_t k = 0; k < steps; k++) {
        const int a = levels[2 * k], b = levels[2 * k + 1];
        const int m00 = best[4 * k], m01 = best[4 * k + 1];
        const int m11 = best[4 * k + 2], m10 = best[4 * k + 3];
        levels[2 * k] =
            static_cast<std::int16_t>((merge(m10 - b, m11 + b) - merge(m00 - b, m01 + b)) / 2);
        levels[2 * k + 1] =
            static_cast<std::int16_t>((merge(m01 - a, m11 + a) - merge(m00 - a, m10 + a)) / 2);
    }
}
} // namespace
} // namespace gr::sefdm::dsp::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::sefdm::dsp
{

namespace
{
HWY_EXPORT(forward);
HWY_EXPORT(backward);
HWY_EXPORT(extract);

//! Steps whose metrics are kept at once, in 512 kB. Longer blocks go forward twice.
constexpr std::size_t window_len = 4096;

struct alignas(32) certain_of_state_zero {
    std::int16_t of[trellis::states] = {};
    certain_of_state_zero()
    {
        std::fill(of + 1, of + trellis::states, std::numeric_limits<std::int16_t>::min());
    }
};
} // namespace

std::size_t trellis::windows() const { return (d_decisions.size() - 1) / window_len + 1; }

std::size_t trellis::length_of(std::size_t window) const
{
    return std::min(window_len, d_decisions.size() - window * window_len);
}

void trellis::advance(const std::int16_t* levels, std::size_t window, std::int16_t* state,
                      bool keep)
{
    const std::size_t first = window * window_len;
    HWY_DYNAMIC_DISPATCH(forward)
    (levels + 2 * first, length_of(window), d_reach, state, &d_decisions[first],
     keep ? d_window.data() : nullptr);
}

void trellis::decide(const std::int16_t* levels, std::size_t n, std::uint8_t* bits, bool soft,
                     int reach)
{
    d_reach = reach;
    d_decisions.resize(n + conv_tail);
    d_checkpoints.resize(windows() * states);
    if (soft) {
        d_window.resize(length_of(0) * states);
        d_best.resize(length_of(0) * 4);
    }
    certain_of_state_zero from_start;
    for (std::size_t w = 0; w < windows(); w++) {
        std::copy_n(from_start.of, states, &d_checkpoints[w * states]);
        advance(levels, w, from_start.of, soft && w + 1 == windows());
    }
    const std::uint64_t* decisions = d_decisions.data() + conv_tail;
    std::uint64_t state = 0;
    for (std::size_t k = n; k-- > 0;) {
        const std::uint64_t bit = decisions[k] >> state & 1;
        bits[k] = static_cast<std::uint8_t>(bit);
        state = state >> 1 | bit << 5;
    }
}

void trellis::make_extrinsic(std::int16_t* levels)
{
    certain_of_state_zero from_end;
    for (std::size_t w = windows(); w-- > 0;) {
        if (w + 1 != windows())
            advance(levels, w, &d_checkpoints[w * states], true);
        std::int16_t* part = levels + 2 * w * window_len;
        HWY_DYNAMIC_DISPATCH(backward)
        (part, length_of(w), d_reach, from_end.of, d_window.data(), d_best.data());
        HWY_DYNAMIC_DISPATCH(extract)(d_best.data(), length_of(w), d_reach, part);
    }
}

} // namespace gr::sefdm::dsp
#endif
