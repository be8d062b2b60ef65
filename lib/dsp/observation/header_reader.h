// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/channel/tap_basis.h"
#include "dsp/common/effort.h"
#include "dsp/detection/detector.h"
#include "dsp/framing/frame_layout.h"
#include "dsp/observation/frame_reader.h"
#include "dsp/observation/symbol_matcher.h"

namespace gr::sefdm::dsp
{

//! What a preamble showed.
struct first_look {
    channel_estimate estimate;
    //! The variances of the phase and of its rate, in radians and periods, at the reader's origin.
    double phase_var = 0, rate_var = 0;
};

/*!
 * Demodulates and decodes a header, with one tap for each subcarrier. Its own decisions follow the
 * phase from symbol to symbol, which nearly always does. There are three further tries, each for
 * one thing that defeats that, and each ends at a good CRC:
 *
 * - After a strong preamble, slips of a quarter turn are undone. A fifth of the frames need that
 *   under phase noise whose linewidth is 0.02 to 0.03 of the symbol rate.
 * - Without a prefix, the joint receiver is tried. It reads 6 % more of `wlan`'s headers at -1 dB.
 * - After a weak preamble, other frequencies are tried. A third of `nb-iot`'s LDPC frames at -7 dB
 *   need that.
 */
class header_reader
{
public:
    explicit header_reader(const frame_layout& layout);

    //! `reader` has the preamble's corrections. To be quick, which suits a preamble that is
    //! probably another frame's data, it makes no further tries.
    std::optional<frame_header> read(frame_reader& reader, const first_look& look, effort tries);
    //! The frequency error that the last header showed, in cycles a sample.
    double frequency() const;

private:
    enum class phase_rule : std::uint8_t { held, followed };

    void demodulate(symbol_matcher& matcher, phase_rule rule, frame_reader& reader,
                    const first_look& look);
    std::optional<frame_header> search_rates(double first_time, double rate_var);
    std::optional<frame_header> undo_slips();
    std::optional<frame_header> supported_header(const std::vector<float>& llr);

    const frame_layout& d_layout;
    frame_bits d_coder;
    modem d_modem;
    symbol_matcher d_one_tap, d_joint;
    std::unique_ptr<detector> d_slicer;
    double d_rate = 0; //!< radians a period
    cvec d_points, d_z, d_previous;
    std::vector<float> d_llr, d_turned;
};

} // namespace gr::sefdm::dsp
