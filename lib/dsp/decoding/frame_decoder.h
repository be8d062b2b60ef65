// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/decoding/iterative_loop.h"

#include <map>

namespace gr::sefdm::dsp
{

//! The most rounds that a user may ask for. It bounds the tries at a CRC.
constexpr int max_iterations = 64;

struct decoder_options {
    receiver_kind receiver = receiver_kind::joint;
    detector_options detector;
    int iterations = 0; //!< as in receiver_options
    //! Unless empty, it makes a detector to use in place of the built-in one.
    std::function<std::unique_ptr<dsp::detector>(modulation_kind)> make_detector;
    //! Unless empty, a matched code to use in place of the shipped one: see make_code().
    std::string code_table;
    //! The iterative loop's. A simulator counts the wrong bits of hopeless frames too.
    effort loop = effort::quick;
};

/*!
 * An observed frame to bits, for packets and the simulator alike. It never touches samples.
 *
 * A frame gets a first try that is cheap for what it usually achieves. If that fails its check and
 * is `worth_retrying`, the frame is observed afresh and gets a second, by the other means:
 *
 *     the frame is                      first try           second try
 *     uncoded, or not to be iterated    a quick search      a thorough search
 *     coded                             the iterative loop  a thorough search
 *     coded, but too compressed         a quick search      a thorough search, then the loop
 */
class frame_decoder
{
public:
    frame_decoder(const waveform& w, decoder_options options);

    void first_try(symbol_source& source, const codeword& word, decoded_frame& out);
    //! `out` is the first try's result, or empty for a lone thorough try.
    void second_try(symbol_source& source, const codeword& word, decoded_frame& out);
    //! Whether such frames go through the iterative loop.
    bool iterates(fec_kind fec) const;

    //! The points that were most likely sent.
    cvec best_points(const codeword& word, const decoded_frame& result);
    //! The searches so far that their budget cut short.
    long inexact() const;

private:
    bool loops_first(const codeword& word) const;
    iterative_loop& run_loop(symbol_source& source, const codeword& word, decoded_frame& out);
    fed_detector& detector_for(modulation_kind modulation, effort level);
    code& code_for(const codeword& word);

    waveform d_w;
    decoder_options d_options;
    single_pass d_single_pass;
    // Each is made when a frame first needs it.
    std::map<std::pair<modulation_kind, effort>, fed_detector> d_detectors;
    std::map<modulation_kind, iterative_loop> d_loops;
    std::map<std::pair<fec_kind, modulation_kind>, std::unique_ptr<code>> d_codes;
};

} // namespace gr::sefdm::dsp
