// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/decoding/propagation.h"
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
    iterative_loop(int size, modulation_kind modulation);

    //! It detects with `search`, or by expectation propagation if that is null.
    void run(symbol_source& source, fed_detector* search, code& decoder, const codeword& word,
             int most_rounds, decoded_frame& out);

private:
    int d_bits; //!< a symbol
    soft_mapper d_mapper;
    propagation d_propagation;
    std::vector<float> d_llr, d_prior, d_last_prior;
};

//! The bits that a point of this frame could carry, by Shannon's formula, with a perfect code.
double capacity(const observed_frame& frame, double alpha);

} // namespace gr::sefdm::dsp
