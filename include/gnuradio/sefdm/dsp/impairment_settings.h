// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <optional>

namespace gr::sefdm::dsp
{

//! What two radios and a shared band do to a signal. Each fault is off unless it is set. Levels
//! are in dB over `signal_power`, and frequencies are counted from the carrier.
struct impairment_settings {
    double sample_rate = 1;
    double signal_power = 0.0625; //!< a burst's mean sample power; the default is a transmitter's

    std::optional<double> iq_imbalance_db; //!< the mirror image's power over the signal's
    std::optional<double> leak_db;         //!< the carrier, which also leaks between bursts
    std::optional<double> backoff_db;      //!< the amplifier's saturation power over the signal's
    double phase_noise_hz = 0;             //!< the oscillators' 3 dB linewidth
    double cfo_hz = 0;

    std::optional<double> neighbour_db; //!< Gaussian noise in another channel
    double neighbour_offset_hz = 0, neighbour_width_hz = 0;
    std::optional<double> tone_db;
    double tone_offset_hz = 0;
    std::optional<double> impulses_db; //!< the mean power of a sample that is hit
    double impulse_share = 1e-3;       //!< the chance that a sample is hit

    //! Returns *this, or throws std::invalid_argument naming the field that is out of range.
    const impairment_settings& validated() const;
};

} // namespace gr::sefdm::dsp
