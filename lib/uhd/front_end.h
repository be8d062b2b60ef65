// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "air.h"
#include "dsp/channel/impairments.h"

#include <algorithm>
#include <cmath>
#include <random>

namespace gr::sefdm::usrp
{

inline float amplitude(double db) { return static_cast<float>(std::pow(10, db / 20)); }

//! A 12-bit converter: I and Q each clip at full scale. NaN becomes the lowest code.
inline cf32 convert(cf32 x)
{
    const auto rail = [](float v) {
        const float code = std::min(2047.0F, std::max(-2048.0F, 2048 * v));
        return static_cast<float>(static_cast<int>(code + 2048.5F) - 2048) / 2048;
    };
    return {rail(x.real()), rail(x.imag())};
}

//! One transmitter as one receiver hears it: its clock, its carrier and the echoes between them.
class path
{
public:
    path(const radio& receiver, endpoint transmitter);

    //! Whether the next `n` samples are known: false while a patient burst's host is behind.
    bool prepare(double time, std::size_t n, double deadline);
    //! Adds the `n` samples that prepare() was asked for.
    void add_to(cf32* out, std::size_t n);
    //! Zeroes those of the `n` samples at which the transmitter is switched on.
    void silence_during_bursts(cf32* out, std::size_t n) const;
    //! Moves past those samples, whether or not they were added.
    void advance(std::size_t n);
    //! Whether the transmitter has gone and all that it sent has been heard.
    bool finished() const { return !d_transmitter && !d_holding && d_quiet > ring_down(); }
    //! Whether the transmitter is in the same radio as the receiver.
    bool is_own() const { return d_own; }

private:
    double loss_db() const;
    std::size_t ring_down() const;
    double step() const;
    std::size_t needed(std::size_t n) const;

    const radio* d_radio;
    endpoint d_transmitter;
    bool d_own;
    air_packet d_packet;
    bool d_holding = false; //!< d_packet waits for its time
    bool d_in_burst = false;
    double d_waiting_since = -1;
    double d_rate, d_freq_hz = 0;
    std::vector<cf32> d_sent;        //!< on the transmitter's clock
    std::vector<char> d_switched_on; //!< for each of d_sent, up to d_signal_end
    double d_position = 0;          //!< of the next output in d_sent, less the interpolator's delay
    std::size_t d_signal_end = 0;   //!< d_sent is zero from here on
    std::size_t d_quiet = 0;        //!< outputs since the interpolator last saw a signal
    std::vector<cf32> d_arrived;    //!< on the receiver's clock, led by the echoes' memory
    dsp::impairments d_oscillators; //!< the difference between the two radios' carriers
};

//! The receiver's own part: interference, noise, gain, DC and the converter.
class digitizer
{
public:
    explicit digitizer(const radio& receiver);
    void apply(cf32* samples, std::size_t n);

private:
    void add_interference(cf32* samples, std::size_t n);

    const radio& d_radio;
    dsp::impairments d_band;
    std::mt19937_64 d_random;
    std::vector<float> d_normal; //!< drawing from a table is ten times as fast as drawing afresh
};

} // namespace gr::sefdm::usrp
