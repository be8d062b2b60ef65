// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/decoding/codeword.h"

namespace gr::sefdm::dsp
{

//! The bits that a point of this frame could carry, by Shannon's formula, with a perfect code.
double capacity(const observed_frame& frame, double alpha);

/*!
 * Judges from the rounds so far whether more of them can decode a frame. It follows the information
 * in the detector's ratios, which is the height of the loop on an EXIT chart. No code can decode
 * while that is under its rate.
 *
 * On 22 links near their thresholds, in noise, fading and phase noise, giving up on hopeless frames
 * lost one or two in a hundred of those that would have decoded.
 */
class prospects
{
public:
    void start(const observed_frame& frame, double alpha, const codeword& word);
    //! Takes a round's ratios. `final` says that the detector has no interference left to cancel.
    void add(const float* llr, bool final);

    //! Whether the frame is so near Shannon's limit that it is unlikely to decode.
    bool near_limit() const { return d_near_limit; }
    bool hopeless() const;
    //! Whether the code's first help left the detector less sure, as it does when the data is
    //! noise.
    bool misled() const;
    //! Whether the frame converges as fast as one that is well above its threshold.
    bool easy() const;

private:
    //! The information after `horizon` more rounds, at the pace of the last `span`.
    double foreseen(int span, int horizon) const;

    std::size_t d_coded_bits = 0;
    double d_rate = 0;
    bool d_near_limit = false, d_well_modelled = false, d_final = false;
    std::vector<double> d_information; //!< a coded bit: 0 before the first round, and after each
};

} // namespace gr::sefdm::dsp
