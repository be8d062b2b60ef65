// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/decoding/prospects.h"

#include <algorithm>

namespace gr::sefdm::dsp
{

namespace
{

//! Few frames decode with less headroom than this, about 0.8 dB. The noise of a frame of n bits may
//! be luckier than its variance says, which makes up for `luck` / sqrt(n).
constexpr double least_headroom = 1.12, luck = 2;
//! A matched code is designed to crawl to a result so near the limit.
constexpr double least_matched_headroom = 1.03;
//! Such a frame must promise this multiple of its code's rate within a few rounds.
constexpr double near_margin = 1.03;
constexpr int near_horizon = 12;
//! Any other may wander for several rounds and then converge, so its pace is taken over many.
constexpr int far_span = 8, far_horizon = 20;
//! Chance alone changes the information of n bits by this over sqrt(n) from round to round.
constexpr double chance = 1.3;
//! An easy frame's round removes at least this share of the doubt that was left. Under strong
//! compression, 3 dB above the threshold, the second round removes only 8 to 10 %.
constexpr double easy_share = 0.06;

//! The mean of 1 - H(p) over bits with these ratios, by a rational function that is good to 0.015.
SEFDM_VECTORISED double information(const float* llr, std::size_t n)
{
    constexpr float second_order = 0.17F, fourth_order = 0.015F;
    float doubt = 0;
#pragma omp simd reduction(+ : doubt)
    for (std::size_t i = 0; i < n; i++) {
        const float square = llr[i] * llr[i];
        doubt += 1 / (1 + square * (second_order + fourth_order * square));
    }
    return 1 - doubt / static_cast<double>(n);
}

} // namespace

double capacity(const observed_frame& frame, double alpha)
{
    double total = 0;
    for (const observed_symbol& symbol : frame.symbols)
        total += alpha * std::log2(1 + symbol.snr / alpha);
    return total / frame.count();
}

void prospects::start(const observed_frame& frame, double alpha, const codeword& word)
{
    const auto bits = static_cast<double>(word.bits);
    const double headroom =
        capacity(frame, alpha) * static_cast<double>(frame.values.size()) / bits;
    d_well_modelled = !frame.echoes && !frame.unsteady;
    d_coded_bits = coded_len(word.fec, word.bits);
    d_rate = bits / static_cast<double>(d_coded_bits);
    d_near_limit = headroom + luck / std::sqrt(bits) <
                   (is_matched(word.fec) ? least_matched_headroom : least_headroom);
    d_information.assign(1, 0);
}

void prospects::add(const float* llr, bool final)
{
    d_information.push_back(information(llr, d_coded_bits));
    d_final = final;
}

double prospects::foreseen(int span, int horizon) const
{
    const double now = d_information.back(), gain = now - d_information.rbegin()[span];
    return now + (d_final ? 0 : std::max(gain, 0.0) * horizon / span);
}

bool prospects::hopeless() const
{
    if (d_near_limit && foreseen(1, near_horizon) < near_margin * d_rate)
        return true;
    if (d_information.size() > far_span + 1 && foreseen(far_span, far_horizon) < d_rate)
        return true;
    return misled() && d_information.back() < d_rate;
}

bool prospects::misled() const
{
    // An echo or a wandering phase does the same, and a search can rescue that frame.
    return d_well_modelled && d_information.size() > 2 &&
           d_information[2] < d_information[1] - chance / std::sqrt(d_coded_bits);
}

bool prospects::easy() const
{
    return 1 - d_information.back() < (1 - easy_share) * (1 - d_information.rbegin()[1]);
}

} // namespace gr::sefdm::dsp
