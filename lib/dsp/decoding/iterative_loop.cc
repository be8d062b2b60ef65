// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/decoding/iterative_loop.h"

#include "dsp/decoding/priors.h"

#include <algorithm>

namespace gr::sefdm::dsp
{

namespace
{

//! The ratio of a padding bit, which is known.
constexpr float certain = 40;

//! The loop is at a fixed point once a round changes the priors by less than this share of their
//! power. A frame near its threshold can wander for ten rounds and then converge, but not from
//! there.
constexpr float fixed_point = 0.01F;

//! The power of a - b over that of a.
SEFDM_VECTORISED float change(const float* a, const float* b, std::size_t n)
{
    constexpr float meaningless = 0.3F; // the power of ratios that are mostly rounding
    float difference = 0, power = meaningless * static_cast<float>(n);
#pragma omp simd reduction(+ : difference, power)
    for (std::size_t i = 0; i < n; i++) {
        difference += (a[i] - b[i]) * (a[i] - b[i]);
        power += a[i] * a[i];
    }
    return difference / power;
}

} // namespace

iterative_loop::iterative_loop(const waveform& w, modulation_kind modulation, effort level)
    : d_alpha(w.effective_alpha()), d_level(level),
      d_bits(w.subcarriers * bits_per_point(modulation)), d_mapper(modulation),
      d_propagation(w.subcarriers, modulation)
{
}

void iterative_loop::start(const observed_frame& frame, code& decoder, const codeword& word)
{
    const std::size_t coded = coded_len(word.fec, word.bits);
    d_llr.resize(static_cast<std::size_t>(frame.count()) * d_bits);
    d_prior.resize(d_llr.size());
    std::fill(d_prior.begin(), d_prior.end(), 0.0F);
    for (std::size_t i = coded; word.padding && i < d_prior.size(); i++)
        d_prior[i] = word.padding[i - coded] != 0 ? certain : -certain;
    d_last_prior.resize(d_prior.size());
    std::copy(d_prior.data() + coded, d_prior.data() + d_prior.size(), d_last_prior.data() + coded);
    d_propagation.start(frame, d_prior.data(),
                        word.padding ? (d_prior.size() - coded) / d_mapper.bits() : 0);

    d_prospects.start(frame, d_alpha, word);
    restart(decoder, word);
}

void iterative_loop::restart(code& decoder, const codeword& word) const
{
    const bool doubtful = d_level == effort::quick && d_prospects.near_limit();
    decoder.restart(doubtful || word.overdue() ? effort::quick : effort::thorough);
}

void iterative_loop::run(symbol_source& source, fed_detector* search, code& decoder,
                         const codeword& word, int most_rounds, decoded_frame& out)
{
    const observed_frame& frame = source.frame();
    const std::size_t coded = coded_len(word.fec, word.bits);
    source.observe(nullptr);
    start(frame, decoder, word);
    out.bits.resize(word.bits);

    const auto beliefs = [&]() -> const soft_points& {
        if (search)
            believe(d_mapper, frame, d_prior.data(), out.points);
        else
            d_propagation.believe(out.points);
        return out.points;
    };
    for (int round = 1;; round++) {
        if (search)
            detect_with_priors(source, *search, d_prior.data(), d_llr.data());
        else
            d_propagation.detect(source, d_prior.data(), d_llr.data());
        std::swap(d_prior, d_last_prior);
        out.ok = decoder.decode_and_check(d_llr.data(), word.bits, out.bits.data(), d_prior.data(),
                                          word.check);
        out.rounds++;
        if (out.ok || round == most_rounds)
            break;
        const bool settled = !search && d_propagation.settled() && !frame.echoes;
        d_prospects.add(d_llr.data(), settled);
        if (d_level == effort::quick && d_prospects.hopeless())
            break;

        if (!search)
            d_propagation.update(frame, d_prior.data());
        // When the detector has no more to gain, only a better view of the channel can help.
        const bool stuck =
            !decoder.improving() &&
            (settled || change(d_prior.data(), d_last_prior.data(), coded) <= fixed_point);
        out.out_of_time = (d_prospects.near_limit() || !d_prospects.easy()) && word.overdue();
        if (out.out_of_time)
            break;
        if (settled && d_propagation.surprised()) {
            // Such points teach the source nothing. They get one round at their true noise.
            if (round > 1 && stuck)
                break;
            continue;
        }
        using progress = symbol_source::progress;
        const progress moving = d_prospects.easy() ? progress::fast : progress::slow;
        if (!source.revise(beliefs, stuck ? progress::stalled : moving) && stuck)
            break;
        if (stuck && settled) // the code has spent its patience on the old view
            restart(decoder, word);
    }
    if (!out.ok)
        believe(d_mapper, frame, d_prior.data(), out.points);
}

} // namespace gr::sefdm::dsp
