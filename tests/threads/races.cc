// SPDX-License-Identifier: GPL-3.0-or-later
// Drives the threaded receiver through each way in which a frame can end, for ThreadSanitizer.
// Exits with 1 if threads change the result, or if the stream did not reach those ways.
#include <gnuradio/sefdm/dsp/receiver.h>
#include <gnuradio/sefdm/dsp/transmitter.h>

#include <algorithm>
#include <future>
#include <iostream>
#include <random>
#include <tuple>

using namespace gr::sefdm::dsp;

namespace
{

using outcomes = std::vector<std::tuple<std::int64_t, bool, std::vector<std::uint8_t>>>;

waveform wlan(const std::string& fec)
{
    return {48, 64, 0.8, guard_kind::zp, 16, modulation_kind::qpsk, parse_fec(fec), 5e6};
}

//! Back-to-back frames of several codes: easy, hard, hopeless, and cut short by the next.
std::vector<cf32> make_stream()
{
    std::mt19937 random(1);
    std::vector<cf32> stream(500);
    for (const char* fec : {"ldpc-1/2", "none", "conv-1/2", "ldpc-3/4"}) {
        transmitter tx(wlan(fec));
        for (const float snr_db : {20, 4, 1, 6, 25, 12, 3, 0}) {
            std::vector<std::uint8_t> payload(50 + random() % 200);
            std::generate(payload.begin(), payload.end(), std::ref(random));
            std::vector<cf32> frame = tx.transmit(payload.data(), payload.size());
            if (snr_db == 25)
                frame.resize(frame.size() / 2);
            constexpr float frame_rms = 0.25F;
            std::normal_distribution<float> noise(0, frame_rms * std::pow(10.0F, -snr_db / 20) /
                                                         std::sqrt(2.0F));
            for (const cf32 sample : frame)
                stream.push_back(sample + cf32{noise(random), noise(random)});
        }
    }
    return stream;
}

//! Feeds the stream in pieces of random sizes, and asks for results at random moments.
outcomes listen(receiver& rx, const std::vector<cf32>& stream, unsigned seed)
{
    std::mt19937 random(seed);
    outcomes heard;
    const auto keep = [&heard](const std::vector<packet>& packets) {
        for (const packet& p : packets)
            heard.emplace_back(p.index, p.crc_ok, p.payload);
    };
    for (std::size_t at = 0; at < stream.size();) {
        const std::size_t size = std::min<std::size_t>(1 + random() % 20000, stream.size() - at);
        keep(rx.receive(stream.data() + at, size));
        at += size;
        keep(rx.collect(random() % 4 == 0));
        rx.take_losses();
    }
    keep(rx.flush());
    return heard;
}

bool holds(bool condition, const char* claim)
{
    std::cout << (condition ? "ok      " : "FAILED  ") << claim << '\n';
    return condition;
}

} // namespace

// GNU Radio loads Thrift, which races with itself as the process exits.
extern "C" const char* __tsan_default_suppressions() { return "race:apache::thrift"; }

int main()
{
    const std::vector<cf32> stream = make_stream();
    const waveform w = wlan("none");
    receiver_options options;
    options.threads = 4;
    options.keep_symbols = true;

    // Side by side and first, so that they also race to fill the tables that all receivers share.
    const auto threaded = [&](unsigned seed) {
        receiver rx(w, options);
        return listen(rx, stream, seed);
    };
    auto other = std::async(std::launch::async, threaded, 2);
    const outcomes first = threaded(1), second = other.get();

    receiver alone(w);
    const outcomes expected = listen(alone, stream, 3);
    const receiver_counters& counts = alone.counters();
    std::cout << counts.delivered << " delivered, " << counts.crc_errors << " failed, "
              << counts.truncated << " cut short\n";
    bool passed = holds(first == expected && second == expected, "threads change no result");
    passed &= holds(counts.delivered >= 8 && counts.crc_errors > 0 && counts.truncated > 0,
                    "frames were delivered, failed and cut short");

    options.live = true;
    options.stream_rate = w.sample_rate; // which a sanitized receiver is far behind
    receiver live(w, options);
    passed &= holds(!listen(live, stream, 4).empty(), "a live receiver delivers");
    live.receive(stream.data(), stream.size() / 2); // and is destroyed with frames on their way
    return passed ? 0 : 1;
}
