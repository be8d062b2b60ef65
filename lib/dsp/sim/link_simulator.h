// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/link/symbol_receiver.h"
#include "dsp/sim/frame_source.h"

#include <atomic>

namespace gr::sefdm::dsp
{

struct frame_result {
    std::int64_t errors = 0; //!< in information bits
    double mse = 0;          //!< of a subcarrier's estimated gain
};

//! A link in the time domain, with ideal synchronisation. Frames are independent of each other.
class link_simulator
{
public:
    link_simulator(const link_config& config, cvec pilot, std::uint64_t seed);

    //! Once `stop` is set, it returns early with a result that means nothing.
    frame_result run(double ebn0_db, std::uint64_t frame, const std::atomic<bool>& stop);

    //! The samples in a frame's data symbols.
    int burst_len() const { return d_config.data_symbols * d_config.w.symbol_period(); }
    //! Writes those samples as they are sent.
    void transmit(double ebn0_db, std::uint64_t frame, cf32* out);
    //! The least power gain of any subcarrier, in the frame's channel as it is drawn.
    float weakest_gain(std::uint64_t frame);

private:
    void set_channel(const channel_taps& taps, float noise_var);
    void set_previous(int symbol);
    const cf32* window(int symbol) const;
    //! Estimates the channel from the pilot at `symbol`. Returns the estimate's error.
    double train(int symbol);
    const cvec& gains_of(const channel_taps& channel);

    link_config d_config;
    frame_source d_source;
    modem d_modem;
    conv_code d_code;
    std::unique_ptr<symbol_receiver> d_receiver;
    std::optional<tap_estimator> d_estimator;
    channel_state d_state;
    cvec d_known; //!< the pilot as the estimator takes it to have been sent, with margins
    cvec d_points, d_period, d_folded, d_gains;
    std::vector<float> d_llr;
    std::vector<std::uint8_t> d_decided;
};

} // namespace gr::sefdm::dsp
