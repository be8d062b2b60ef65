// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "settings.h"

#include <array>
#include <utility>

namespace gr::sefdm::usrp
{

constexpr std::size_t packet_samples = 2000;

struct air_packet {
    double time = -1; //!< air time of the first sample; negative for "as soon as possible"
    double rate = 0;
    double freq_hz = 0;
    std::uint32_t size = 0;
    std::uint16_t follows = 0; //!< it joins the last packet, for a receiver that heard that one
    std::uint16_t ends_burst = 0;
    std::array<cf32, packet_samples> samples;

    std::size_t wire_size() const { return sizeof *this - sizeof samples + size * sizeof(cf32); }
};

//! Owns a file descriptor.
class descriptor
{
public:
    explicit descriptor(int fd = -1) : d_fd(fd) {}
    descriptor(descriptor&& other) noexcept : d_fd(std::exchange(other.d_fd, -1)) {}
    descriptor& operator=(descriptor&& other) noexcept
    {
        std::swap(d_fd, other.d_fd);
        return *this;
    }
    ~descriptor();

    int fd() const { return d_fd; }

private:
    int d_fd;
};

//! A queue of packets in an anonymous file, from one writer to one reader. Neither ever waits.
class spool
{
public:
    explicit spool(int fd = -1) : d_file(fd) {}
    static spool create();

    int fd() const { return d_file.fd(); }
    explicit operator bool() const { return fd() >= 0; }

    //! Drops the packet if the reader has stopped, so that memory stays bounded.
    void write(const air_packet& packet);
    //! False if no whole packet is waiting.
    bool read(air_packet& packet);

private:
    descriptor d_file;
    std::int64_t d_position = 0, d_freed = 0;
};

} // namespace gr::sefdm::usrp
