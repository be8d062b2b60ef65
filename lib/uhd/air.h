// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

// The air between software radios, in one process or several: a local socket from each
// transmitter to each receiver.
//
// A patient transmitter sends its packets through the socket, so a slow receiver holds it up. A
// free-running one must never wait, and so it passes the receiver a spool and writes to that.

#include "radio.h"

namespace gr::sefdm::usrp
{

//! How long a receiver waits for the rest of a patient burst before it counts as an underflow.
constexpr double patience_s = 5;

class endpoint
{
public:
    endpoint() = default;
    explicit endpoint(descriptor socket) : d_socket(std::move(socket)) {}

    int fd() const { return d_socket.fd(); }
    explicit operator bool() const { return fd() >= 0; }

    //! A transmitter that has connected, or nothing.
    endpoint accept() const;
    //! Waits for a packet until `deadline`. Closes the socket once the transmitter has gone.
    bool receive(air_packet& packet, double deadline);

    //! Makes send() go through a spool. Closes the socket if the receiver cannot be given one.
    void offer_spool();
    //! Closes the socket once the receiver has gone.
    void send(const air_packet& packet);
    bool spooled() const { return static_cast<bool>(d_spool); }

private:
    descriptor d_socket;
    spool d_spool;
};

class broadcaster
{
public:
    explicit broadcaster(const radio& transmitter) : d_radio(transmitter) {}

    //! Connects to the receivers that have started since the last call.
    void find_receivers();
    //! Sends to all receivers or, if one has no room by `deadline`, to none.
    bool send(const air_packet& packet, double deadline);

private:
    const radio& d_radio;
    std::array<endpoint, places::count> d_receivers;
};

} // namespace gr::sefdm::usrp
