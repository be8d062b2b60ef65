// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/decoding/convergence.h"

namespace gr::sefdm::dsp
{

double least_converging_alpha(modulation_kind modulation, fec_kind fec)
{
    // Measured by bisection: where the loop alone decodes 27 of 30 frames of 200 bytes, on 48 of 64
    // bins with a known channel at an Eb/N0 of 30 dB. The columns run from BPSK to 256-QAM.
    constexpr double least[][5] = {
        {1.00, 1.00, 1.00, 1.00, 1.00}, // none
        {0.30, 0.30, 0.53, 0.68, 0.75}, // conv-1/2
        {0.30, 0.52, 0.70, 0.83, 0.88}, // conv-3/4
        {0.30, 0.30, 0.48, 0.65, 0.72}, // ldpc-1/3
        {0.30, 0.40, 0.62, 0.76, 0.83}, // ldpc-1/2
        {0.30, 0.51, 0.71, 0.83, 0.90}, // ldpc-2/3
        {0.30, 0.57, 0.75, 0.86, 0.91}, // ldpc-3/4
        {0.32, 0.62, 0.80, 0.88, 0.94}, // ldpc-5/6
        {0.30, 0.30, 0.41, 0.50, 0.57}, // matched-3/10
        {0.30, 0.30, 0.49, 0.59, 0.65}, // matched-2/5
        {0.30, 0.38, 0.58, 0.66, 0.70}, // matched-8/15
        {0.30, 0.44, 0.59, 0.69, 0.72}, // matched-3/5
        {0.30, 0.58, 0.72, 0.79, 0.84}, // matched-4/5
        {0.30, 0.31, 0.51, 0.68, 0.76}, // ldpc-3/8
    };
    // A code that has not been measured is taken to converge.
    const auto row = static_cast<std::size_t>(fec);
    return row < std::size(least) ? least[row][static_cast<int>(modulation)] : 0;
}

} // namespace gr::sefdm::dsp
