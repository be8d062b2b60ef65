// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/decoding/frame_decoder.h"

#include "dsp/common/names.h"
#include "dsp/decoding/convergence.h"
#include "dsp/waveform/constellation.h"

#include <algorithm>

namespace gr::sefdm::dsp
{

namespace
{

//! At its threshold the loop takes 7 rounds on average, but a few frames need 30.
constexpr int usual_rounds = 40;

/*!
 * A second try is made if a point's capacity exceeds what it carries by this many bits. A search
 * with a single decoding needs 0.7 more even at its best, so near the loop's threshold it is
 * wasted.
 */
constexpr double search_margin = 0.6;
//! An uncoded frame with more absent symbols than this has nothing left to retry for.
constexpr int most_absent = 7;

} // namespace

frame_decoder::frame_decoder(const waveform& w, decoder_options options)
    : d_w(w), d_options(std::move(options))
{
    require_range("iterations", d_options.iterations == 0 ? 1 : d_options.iterations, 1,
                  max_iterations);
}

bool frame_decoder::iterates(fec_kind fec) const
{
    // Whoever names a detector, or the papers' receiver, gets just that unless they ask for rounds.
    const bool left_to_us = d_options.detector.method == detector_kind::automatic &&
                            !d_options.make_detector && d_options.receiver == receiver_kind::joint;
    return fec != fec_kind::none &&
           (d_options.iterations == 0 ? left_to_us : d_options.iterations > 1);
}

bool frame_decoder::loops_first(const codeword& word) const
{
    return iterates(word.fec) && (d_options.detector.method != detector_kind::automatic ||
                                  d_w.alpha >= least_converging_alpha(word.modulation, word.fec));
}

void frame_decoder::first_try(symbol_source& source, const codeword& word, decoded_frame& out)
{
    out.rounds = 0;
    out.out_of_time = false;
    const bool loops = loops_first(word);
    bool misled = false;
    if (loops)
        misled = run_loop(source, word, out).misled();
    else
        d_single_pass.run(source, detector_for(word.modulation, effort::quick), code_for(word),
                          word, out);
    out.worth_retrying = false;
    if (out.ok || misled || out.out_of_time)
        return;

    const observed_frame& frame = source.frame();
    const double carried =
        static_cast<double>(word.bits) / static_cast<double>(frame.values.size());
    const auto absent = std::count_if(frame.symbols.begin(), frame.symbols.end(),
                                      [](const observed_symbol& symbol) { return symbol.absent; });
    out.worth_retrying = word.fec == fec_kind::none ? absent <= most_absent
                                                    : capacity(frame, d_w.effective_alpha()) >
                                                          carried + (loops ? search_margin : 0);
}

void frame_decoder::second_try(symbol_source& source, const codeword& word, decoded_frame& out)
{
    // The loop has already taught the observer all that it could, and may have been wrong.
    if (!loops_first(word) && !out.points.means.empty()) {
        source.observe(&out.points);
        source.revise([&]() -> const soft_points& { return out.points; },
                      symbol_source::progress::stalled);
    }
    // Of two wrong guesses, the one from the means that suits the frame is the better.
    std::vector<std::uint8_t> guess = out.bits;
    d_single_pass.run(source, detector_for(word.modulation, effort::thorough), code_for(word), word,
                      out);
    if (!out.ok && !out.out_of_time && iterates(word.fec) && !loops_first(word)) {
        guess = out.bits;
        run_loop(source, word, out);
    }
    if (!out.ok && iterates(word.fec) && !guess.empty())
        out.bits = std::move(guess);
    out.worth_retrying = false;
}

iterative_loop& frame_decoder::run_loop(symbol_source& source, const codeword& word,
                                        decoded_frame& out)
{
    const bool named =
        d_options.detector.method != detector_kind::automatic || d_options.make_detector;
    iterative_loop& loop =
        d_loops.try_emplace(word.modulation, d_w, word.modulation, d_options.loop).first->second;
    loop.run(source, named ? &detector_for(word.modulation, effort::thorough) : nullptr,
             code_for(word), word, d_options.iterations != 0 ? d_options.iterations : usual_rounds,
             out);
    return loop;
}

fed_detector& frame_decoder::detector_for(modulation_kind modulation, effort level)
{
    const std::pair key{modulation, d_options.make_detector ? effort::thorough : level};
    if (const auto found = d_detectors.find(key); found != d_detectors.end())
        return found->second;
    detector_options options = d_options.detector;
    options.level = level;
    auto search = d_options.make_detector ? d_options.make_detector(modulation)
                                          : make_detector(d_w.subcarriers, modulation, options);
    return d_detectors.emplace(key, std::move(search)).first->second;
}

code& frame_decoder::code_for(const codeword& word)
{
    std::unique_ptr<code>& slot = d_codes[{word.fec, word.code_modulation}];
    if (!slot)
        slot = make_code(word.fec, word.code_modulation, d_options.code_table);
    return *slot;
}

cvec frame_decoder::best_points(const codeword& word, const decoded_frame& result)
{
    if (!result.ok || word.fec == fec_kind::none)
        return result.points.means;
    const std::size_t coded = coded_len(word.fec, word.bits),
                      point_bits = bits_per_point(word.modulation);
    const std::size_t symbol_bits = point_bits * d_w.subcarriers;
    std::vector<std::uint8_t> bits(ceil_div(coded, symbol_bits) * symbol_bits);
    code_for(word).encode(result.bits.data(), word.bits, bits.data());
    if (word.padding)
        std::copy_n(word.padding, bits.size() - coded, bits.data() + coded);
    cvec points(bits.size() / point_bits);
    map_bits(word.modulation, bits.data(), points.data(), points.size());
    return points;
}

long frame_decoder::inexact() const
{
    long total = 0;
    for (const auto& [key, search] : d_detectors)
        total += search.inexact();
    return total;
}

} // namespace gr::sefdm::dsp
