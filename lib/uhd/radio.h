// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "places.h"

#include <atomic>
#include <random>

namespace gr::sefdm::usrp
{

//! One direction's controls: set through the property tree, read by a streamer's thread.
struct controls {
    std::atomic<double> rate{1e6}, lo_hz{1e9}, shift_hz{0}, gain_db{0};
    std::atomic<bool> on_tx_port{false}; //!< the antenna is TX/RX
};

//! What a device and its streamers share.
struct radio {
    explicit radio(const uhd::device_addr_t& args) : config(args), air(config.air) {}

    const settings config;
    const places air;
    //! By which its receiver knows its own transmitter.
    const std::uint64_t identity =
        std::uint64_t{std::random_device()()} << 32 | std::random_device()();
    controls tx, rx;
    std::atomic<double> epoch{air_time()}; //!< the air time at which the device's clock read 0
};

} // namespace gr::sefdm::usrp
