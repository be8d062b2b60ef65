// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/sefdm/dsp/impairment_settings.h>
#include <uhd/types/device_addr.hpp>

#include <complex>
#include <cstdint>
#include <string>
#include <vector>

namespace gr::sefdm::usrp
{

using cf32 = std::complex<float>;

constexpr double max_tx_gain_db = 80, max_rx_gain_db = 60;

//! The device arguments. The manual describes them.
struct settings {
    //! Throws uhd::value_error for an unknown key or a value out of range.
    explicit settings(const uhd::device_addr_t& args);

    std::string air;
    double master_clock_rate; //!< 0 follows the sample rate, as a B200's does
    bool free_running;        //!< the clock does not wait for the host, as a real one does not
    std::int64_t recv_buffer_samples, send_buffer_samples;
    double lock_s; //!< how long a reference takes to lock
    double startup_s;
    double loss_db;
    std::optional<double> isolation_db; //!< the loss from its own transmitter, if that was given
    double noise_dbfs;                  //!< at 0 dB of receive gain
    //! Each part of the radio applies its own share of these, at the rate that it runs at.
    dsp::impairment_settings faults;
    double ppm;
    double dc;
    std::vector<cf32> taps; //!< unit energy, one a received sample
    std::int64_t overflow_at, overflow_every, overflow_len;
    std::uint64_t seed;
};

//! Seconds on the monotonic clock, which all processes share.
double air_time();
void sleep_until(double time);

} // namespace gr::sefdm::usrp
