// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

// The air between software radios, in one process or several: a local socket from each
// transmitter to each receiver. A slow receiver holds the transmitter up and loses nothing.
// The sockets have abstract names, so they leave no file and stay inside a network namespace.

#include "settings.h"

#include <array>
#include <optional>
#include <utility>

namespace gr::sefdm::usrp
{

constexpr std::size_t packet_samples = 2000;
//! How long a receiver waits for the rest of a burst before it counts as an underflow.
constexpr double patience_s = 5;

struct air_packet {
    double time = -1; //!< air time of a timed burst's first sample; otherwise negative
    double rate = 0;
    double freq_hz = 0;
    std::uint32_t size = 0;
    std::uint32_t ends_burst = 0;
    std::array<cf32, packet_samples> samples;
};

//! Owns a socket.
class endpoint
{
public:
    explicit endpoint(int fd = -1) : d_fd(fd) {}
    endpoint(endpoint&& other) noexcept : d_fd(std::exchange(other.d_fd, -1)) {}
    endpoint& operator=(endpoint&& other) noexcept
    {
        std::swap(d_fd, other.d_fd);
        return *this;
    }
    ~endpoint();

    int fd() const { return d_fd; }
    explicit operator bool() const { return d_fd >= 0; }

    //! Takes one of the air's places for a receiver. Throws uhd::runtime_error if none is free.
    static endpoint listen(const std::string& air);
    //! A transmitter that has connected, or nothing.
    endpoint accept() const;
    //! Waits for a packet until `deadline`. Closes the socket once the transmitter has gone.
    bool receive(air_packet& packet, double deadline);

private:
    int d_fd;
};

class broadcaster
{
public:
    explicit broadcaster(std::string air) : d_air(std::move(air)) {}

    //! Connects to the receivers that have started since the last call.
    void find_receivers();
    //! Sends to all receivers or, if one has no room by `deadline`, to none.
    bool send(const air_packet& packet, double deadline);

    static constexpr int max_receivers = 4;

private:
    std::string d_air;
    std::array<endpoint, max_receivers> d_receivers;
};

} // namespace gr::sefdm::usrp
