// SPDX-License-Identifier: GPL-3.0-or-later
// What the mock radios share. They work in the current folder:
//   settings      gets a line "NAME VALUE" for each thing that the radio is told
//   air.cs8       is what a transmitter sent, or what a receiver hears
//   flood         if it exists, a receiver hears its transfers' numbers, and the host misses many
//   flooded       is made when that is over
#pragma once

#include <algorithm>
#include <chrono>
#include <cstdint>
#include <filesystem>
#include <fstream>
#include <thread>
#include <vector>

namespace bench
{

constexpr std::size_t transfer_bytes = 262144;
using transfer = std::vector<std::uint8_t>;

inline int note(const char* name, double value)
{
    std::ofstream("settings", std::ios::app) << name << ' ' << std::fixed << value << '\n';
    return 0;
}

//! A converter's clock, which does not wait for the host.
class clock
{
public:
    explicit clock(double rate) : d_period(transfer_bytes / 2 / rate) {}

    void await_transfer() { std::this_thread::sleep_until(d_start + ++d_count * d_period); }

private:
    std::chrono::steady_clock::time_point d_start = std::chrono::steady_clock::now();
    std::chrono::duration<double> d_period;
    int d_count = 0;
};

//! The transfers of a receiver, as signed bytes, each at its time.
class antenna
{
public:
    explicit antenna(double rate) : d_clock(rate) {}

    transfer next()
    {
        // Far more than any driver or host queues, all at once.
        constexpr int flood_from = 3, flood_to = 110;
        if (!d_flood || d_number < flood_from || d_number > flood_to)
            d_clock.await_transfer();
        transfer bytes(transfer_bytes, d_flood ? std::min(d_number, 127) : 0);
        if (!d_flood)
            d_air.read(reinterpret_cast<char*>(bytes.data()), transfer_bytes);
        if (d_number++ == flood_to && d_flood)
            std::ofstream{"flooded"};
        return bytes;
    }

private:
    clock d_clock;
    std::ifstream d_air{"air.cs8", std::ios::binary};
    bool d_flood = std::filesystem::exists("flood");
    int d_number = 0;
};

} // namespace bench
