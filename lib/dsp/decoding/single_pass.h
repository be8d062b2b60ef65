// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/coding/code.h"
#include "dsp/decoding/codeword.h"
#include "dsp/detection/detector.h"
#include "dsp/observation/observer.h"

namespace gr::sefdm::dsp
{

//! Detects each symbol of a frame once, in order, and then decodes.
class single_pass
{
public:
    void run(observer& source, detector& search, code& decoder, const codeword& word,
             decoded_frame& out);

private:
    std::vector<float> d_llr;
};

//! Gives a detector the models of a frame's symbols, factoring each no more often than it must.
class model_feed
{
public:
    model_feed(observer& source, detector& search) : d_source(source), d_search(search) {}

    void prepare(int symbol);
    //! From the detector's ratios for a symbol to those at the noise that the symbol had.
    float llr_scale(int symbol) const;

private:
    observer& d_source;
    detector& d_search;
    std::uint64_t d_revision = 0;
    float d_noise_var = 0;
};

} // namespace gr::sefdm::dsp
