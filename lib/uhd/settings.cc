// SPDX-License-Identifier: GPL-3.0-or-later
#include "settings.h"

#include <uhd/exception.hpp>

#include <chrono>
#include <cmath>
#include <set>
#include <sstream>
#include <thread>

namespace gr::sefdm::usrp
{
namespace
{

//! Reads arguments, and remembers which were asked for so that a misspelt one is noticed.
class argument_reader
{
public:
    explicit argument_reader(const uhd::device_addr_t& args) : d_args(args) {}

    std::string text(const std::string& key, const std::string& otherwise)
    {
        d_known.insert(key);
        return d_args.get(key, otherwise);
    }

    double number(const std::string& key, double otherwise, double low, double high)
    {
        std::istringstream in(text(key, ""));
        if (!d_args.has_key(key))
            return otherwise;
        in.imbue(std::locale::classic());
        double value = 0;
        if (!(in >> value) || !in.eof() || value < low || value > high) {
            std::ostringstream allowed;
            allowed << "a number from " << low << " to " << high;
            refuse(key, allowed.str());
        }
        return value;
    }

    [[noreturn]] void refuse(const std::string& key, const std::string& allowed) const
    {
        throw uhd::value_error(key + " is '" + d_args[key] + "'; it must be " + allowed);
    }

    void refuse_unknown() const
    {
        for (const auto& key : d_args.keys()) {
            // Transport tuning, such as num_recv_frames, is copied from real radios' arguments.
            if (d_known.count(key) || key.find("recv_") != key.npos ||
                key.find("send_") != key.npos)
                continue;
            std::string message = "type=sefdm-sim has no argument '" + key + "'; it takes";
            for (const auto& name : d_known)
                message.append(" ").append(name);
            throw uhd::value_error(message);
        }
    }

private:
    const uhd::device_addr_t& d_args;
    std::set<std::string> d_known{"type", "name", "serial"};
};

//! From "delay:dB:degrees/...", with a direct path at delay 0.
std::vector<cf32> read_taps(argument_reader& reader)
{
    std::vector<cf32> taps{1.0F};
    const std::string text = reader.text("echoes", "2:-15:60");
    std::istringstream list(text == "none" ? "" : text);
    for (std::string item; std::getline(list, item, '/');) {
        std::istringstream in(item);
        in.imbue(std::locale::classic());
        int delay = 0;
        double db = 0, degrees = 0;
        const bool parsed = in >> delay && in.get() == ':' && in >> db &&
                            (in.eof() || (in.get() == ':' && in >> degrees && in.eof()));
        if (!parsed || delay < 1 || delay > 1024 || std::abs(db) > 100)
            reader.refuse("echoes", "none, or delay:dB[:degrees] joined by /, with delays of 1 to "
                                    "1024 samples and levels within 100 dB");
        taps.resize(std::max<std::size_t>(taps.size(), delay + 1));
        taps[delay] += cf32(std::polar(std::pow(10, db / 20), degrees * M_PI / 180));
    }
    float energy = 0;
    for (const cf32 tap : taps)
        energy += std::norm(tap);
    for (cf32& tap : taps)
        tap /= std::sqrt(energy);
    return taps;
}

} // namespace

settings::settings(const uhd::device_addr_t& args)
{
    argument_reader reader(args);
    air = reader.text("air", "default");
    if (air.size() > 64)
        reader.refuse("air", "at most 64 characters");
    master_clock_rate = reader.number("master_clock_rate", 0, 1e5, 1e9);
    startup_s = 1e-6 * reader.number("startup_us", 30, 0, 1e5);
    loss_db = reader.number("loss", 76, 0, 300);
    noise_dbfs = reader.number("noise", -85, -300, 0);
    cfo_hz = reader.number("cfo", 700, -1e8, 1e8);
    ppm = reader.number("ppm", 1, -1000, 1000);
    dc = reader.number("dc", 0.003, 0, 1);
    taps = read_taps(reader);
    overflow_every = std::llround(reader.number("overflow_every", 0, 0, 1e15));
    overflow_at = std::llround(reader.number("overflow_at", overflow_every, 0, 1e15));
    overflow_len = std::llround(reader.number("overflow_len", 5000, 1, 1e9));
    seed = std::llround(reader.number("seed", 1, 0, 1e15));
    reader.refuse_unknown();
}

double air_time()
{
    const auto now = std::chrono::steady_clock::now().time_since_epoch();
    return std::chrono::duration<double>(now).count();
}

void sleep_until(double time)
{
    std::this_thread::sleep_for(std::chrono::duration<double>(time - air_time()));
}

} // namespace gr::sefdm::usrp
