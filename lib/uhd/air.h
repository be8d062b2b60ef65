// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

// The air between software radios, in one process or several: a local socket from each
// transmitter to each receiver. The sockets have abstract names, so they leave no file and stay
// inside a network namespace.
//
// A patient transmitter sends its packets through the socket, so a slow receiver holds it up. A
// free-running one must never wait, and so it passes the receiver a spool and writes to that.

#include "spool.h"

namespace gr::sefdm::usrp
{

//! How long a receiver waits for the rest of a patient burst before it counts as an underflow.
constexpr double patience_s = 5;

class endpoint
{
public:
    explicit endpoint(int fd = -1) : d_socket(fd) {}

    int fd() const { return d_socket.fd(); }
    explicit operator bool() const { return fd() >= 0; }

    //! Takes one of the air's places for a receiver. Throws uhd::runtime_error if none is free.
    static endpoint listen(const std::string& air);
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
    explicit broadcaster(const settings& config) : d_air(config.air), d_spooled(config.free_running)
    {
    }

    //! Connects to the receivers that have started since the last call.
    void find_receivers();
    //! Sends to all receivers or, if one has no room by `deadline`, to none.
    bool send(const air_packet& packet, double deadline);

    static constexpr int max_receivers = 4;

private:
    std::string d_air;
    bool d_spooled;
    std::array<endpoint, max_receivers> d_receivers;
};

} // namespace gr::sefdm::usrp
