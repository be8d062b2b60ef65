// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/decoding/propagation.h"
#include "dsp/decoding/prospects.h"
#include "dsp/decoding/single_pass.h"

namespace gr::sefdm::dsp
{

/*!
 * Passes soft values between a detector and a code's decoder, and from the decoder back to the
 * observer, until the check holds, nothing improves, or the rounds run out.
 */
class iterative_loop
{
public:
    //! A quick loop also stops once its frame is hopeless, which leaves more of the bits wrong.
    iterative_loop(const waveform& w, modulation_kind modulation, effort level);

    //! It detects with `search`, or by expectation propagation if that is null.
    void run(symbol_source& source, fed_detector* search, code& decoder, const codeword& word,
             int most_rounds, decoded_frame& out);

    //! See prospects::misled.
    bool misled() const { return d_prospects.misled(); }

private:
    void start(const observed_frame& frame, code& decoder, const codeword& word);
    void restart(code& decoder, const codeword& word) const;

    double d_alpha;
    effort d_level;
    int d_bits; //!< a symbol
    soft_mapper d_mapper;
    propagation d_propagation;
    prospects d_prospects;
    std::vector<float> d_llr, d_prior, d_last_prior;
};

} // namespace gr::sefdm::dsp
