// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/coding/code.h"
#include "dsp/decoding/codeword.h"
#include "dsp/decoding/fed_detector.h"

namespace gr::sefdm::dsp
{

//! Detects each symbol of a frame once, in order, and then decodes.
class single_pass
{
public:
    void run(symbol_source& source, fed_detector& search, code& decoder, const codeword& word,
             decoded_frame& out);

private:
    std::vector<float> d_llr, d_assumed_noise;
};

} // namespace gr::sefdm::dsp
