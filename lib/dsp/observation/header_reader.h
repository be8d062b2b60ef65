// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/channel/tap_basis.h"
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
 * Demodulates and decodes a header. The first way that it tries is cheap and nearly always does.
 * Each further way is for one thing that defeats the first, and ends at a good CRC.
 */
class header_reader
{
public:
    explicit header_reader(const frame_layout& layout);

    //! `reader` has the preamble's corrections. Without `persist`, which suits a preamble that is
    //! probably another frame's data, few of the further ways are tried.
    std::optional<frame_header> read(frame_reader& reader, const first_look& look, bool persist);
    //! The frequency error that the last header showed, in cycles a sample.
    double frequency() const;

private:
    //! How the phase is followed from symbol to symbol.
    enum class following : std::uint8_t {
        never,
        steadily,
        agilely, //!< each symbol's phase is measured before it is believed
    };
    struct chain {
        chain(const waveform& w, receiver_kind kind);
        symbol_matcher matcher;
        std::unique_ptr<detector> slicer;
    };

    void demodulate(chain& through, following how, frame_reader& reader, const first_look& look);
    std::optional<frame_header> search_rates(double first_time, double rate_var);
    std::optional<frame_header> undo_slips();
    std::optional<frame_header> supported_header(const std::vector<float>& llr);

    const frame_layout& d_layout;
    frame_bits d_coder;
    modem d_modem;
    chain d_one_tap, d_joint;
    double d_rate = 0; //!< radians a period
    cvec d_points, d_z, d_previous;
    std::vector<float> d_llr, d_turned;
};

} // namespace gr::sefdm::dsp
