// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/sefdm/dsp/waveform.h>

#include <vector>

namespace gr::sefdm::dsp
{

//! What a receiver tells a transmitter about the channel.
struct channel_report {
    std::vector<cf32> taps;     //!< unit energy, one a sample
    float noise_var = 0;        //!< over the received energy of one subcarrier's symbol
    std::uint16_t sequence = 0; //!< of the frame that was measured

    //! Returns *this, or throws std::invalid_argument naming what is wrong.
    const channel_report& validated() const;

    std::vector<std::uint8_t> serialize() const;
    //! Throws std::invalid_argument for anything but a whole, valid report.
    static channel_report parse(const std::uint8_t* bytes, std::size_t size);
};

} // namespace gr::sefdm::dsp
