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

    //! A level in dB, or "none".
    std::optional<double> level(const std::string& key, std::optional<double> otherwise,
                                double high = 100)
    {
        if (text(key, "") == "none")
            return std::nullopt;
        return d_args.has_key(key) ? number(key, 0, -200, high) : otherwise;
    }

    [[noreturn]] void refuse(const std::string& key, const std::string& allowed) const
    {
        throw uhd::value_error(key + " is '" + d_args[key] + "'; it must be " + allowed);
    }

    void refuse_unknown() const
    {
        for (const auto& key : d_args.keys()) {
            // Transport tuning, such as num_recv_frames, is copied from real radios' arguments.
            // SoapySDR adds keys of its own.
            if (d_known.count(key) || key.find("recv_") != key.npos ||
                key.find("send_") != key.npos || key.find("soapy") != key.npos || key == "driver" ||
                key == "label")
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

dsp::impairment_settings read_faults(argument_reader& reader)
{
    dsp::impairment_settings faults;
    faults.leak_db = reader.level("leak", -25);
    faults.iq_imbalance_db = reader.level("iq_imbalance", std::nullopt, 0);
    faults.backoff_db = reader.level("backoff", std::nullopt);
    // A 5 Hz line is 81 dB down, in 1 Hz, at 10 kHz from the carrier: a modest synthesiser's.
    faults.phase_noise_hz = reader.number("phase_noise", 5, 0, 1e6);
    faults.cfo_hz = reader.number("cfo", 700, -1e8, 1e8);
    faults.neighbour_db = reader.level("neighbour", std::nullopt);
    faults.neighbour_offset_hz = reader.number("neighbour_offset", 180e3, -1e8, 1e8);
    faults.neighbour_width_hz = reader.number("neighbour_width", 144e3, 1, 1e8);
    faults.tone_db = reader.level("tone", std::nullopt);
    faults.tone_offset_hz = reader.number("tone_offset", 300e3, -1e8, 1e8);
    faults.impulses_db = reader.level("impulses", std::nullopt);
    faults.impulse_share = reader.number("impulse_share", faults.impulse_share, 0, 1);
    return faults;
}

std::int64_t read_buffer(argument_reader& reader, const std::string& key, double otherwise)
{
    constexpr double wire_bytes = 4; // a sample crosses the cable as two 16-bit numbers
    return std::llround(reader.number(key, otherwise, 16e3, 2e9) / wire_bytes);
}

} // namespace

settings::settings(const uhd::device_addr_t& args)
{
    argument_reader reader(args);
    air = reader.text("air", "default");
    master_clock_rate = reader.number("master_clock_rate", 0, 1e5, 1e9);
    const std::string clock = reader.text("clock", "patient");
    if (clock != "patient" && clock != "free")
        reader.refuse("clock", "patient or free");
    free_running = clock == "free";
    // The defaults are Linux's limit on a socket's buffer, and an N210's own memory.
    recv_buffer_samples = free_running ? read_buffer(reader, "recv_buff_size", 212992) : 0;
    send_buffer_samples = free_running ? read_buffer(reader, "send_buff_size", 1 << 20) : 32000;
    lock_s = reader.number("lock_s", 0, 0, 1e6);
    startup_s = 1e-6 * reader.number("startup_us", 30, 0, 1e5);
    loss_db = reader.number("loss", 76, 0, 300);
    if (const double given = reader.number("isolation", -1, 0, 300); given >= 0)
        isolation_db = given;
    noise_dbfs = reader.number("noise", -85, -300, 0);
    faults = read_faults(reader);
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
