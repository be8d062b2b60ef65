// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/coding/ldpc_decoder.h"

// When the LDPC decoder makes another pass, after so many in one call.
namespace gr::sefdm::dsp
{

//! Between two turns of the detector. More passes gain no more than the time that they take.
constexpr int round_passes = 2;
constexpr int most_passes = 50;

/*!
 * For 38.212's code, by the share of the checks that still fail. It is about 35 % after the first
 * pass, and stays above 19 % in a hopeless block. Few blocks miss these marks and yet decode.
 */
inline bool standard_patience(const ldpc_decoder::progress& state, int passes)
{
    const int all = state.passes;
    const float mark = all < 4    ? 0.37F
                       : all < 8  ? 0.3F
                       : all < 16 ? 0.23F
                       : all < 32 ? 0.17F
                                  : 0.1F;
    return passes < round_passes || (passes < most_passes && state.fewest_failed <= mark);
}

inline bool quick_patience(const ldpc_decoder::progress& state, int passes)
{
    constexpr int quick_passes = 6;
    return passes < quick_passes && standard_patience(state, passes);
}

//! A matched code near its threshold can crawl for a long time, and then converge.
inline bool still_improving(const ldpc_decoder::progress& state)
{
    constexpr int idle_passes = 20;
    return !state.valid && state.passes < state.best_pass + idle_passes;
}

//! For a matched code on its own.
inline bool matched_patience(const ldpc_decoder::progress& state, int passes)
{
    return passes < most_passes && still_improving(state);
}

//! For a matched code in the loop. Once few checks fail, it does without the detector's help.
inline bool round_patience(const ldpc_decoder::progress& state, int passes)
{
    constexpr float few = 0.1F;
    return passes < round_passes || (state.best_pass == state.passes && state.fewest_failed < few);
}

} // namespace gr::sefdm::dsp
