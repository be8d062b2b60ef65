// SPDX-License-Identifier: GPL-3.0-or-later
// Passes packets through the kernels: frames from another processor, which arrive on standard
// input, and frames of its own in noise.
#include <gnuradio/sefdm/dsp/receiver.h>
#include <gnuradio/sefdm/dsp/transmitter.h>

#include <iostream>
#include <random>

using namespace gr::sefdm::dsp;

namespace
{

using bytes = std::vector<std::uint8_t>;

bool delivers(const waveform& w, const std::vector<cf32>& samples, const bytes& payload)
{
    receiver rx(w);
    auto packets = rx.receive(samples.data(), samples.size());
    for (auto& last : rx.flush())
        packets.push_back(std::move(last));
    return packets.size() == 1 && packets[0].crc_ok && packets[0].payload == payload;
}

bool report(bool passed, const waveform& w, const std::string& what)
{
    std::cout << (passed ? "ok      " : "FAILED  ") << what << ": " << w.subcarriers
              << " subcarriers, alpha " << w.alpha << ", " << to_string(w.guard) << ", "
              << to_string(w.modulation) << ", " << to_string(w.fec) << '\n';
    return passed;
}

// Each must decode here, and this processor must make the same samples.
bool stored_frames_pass()
{
    constexpr float full_scale = 32767;
    const std::string text = "stored by 0.1.0";
    const bytes payload(text.begin(), text.end());
    waveform w;
    std::string guard, modulation, fec;
    std::size_t length = 0;
    bool passed = true;
    while (std::cin >> w.subcarriers >> w.symbol_len >> w.alpha >> guard >> w.guard_len >>
           modulation >> fec >> w.sample_rate >> w.sounding_width >> length) {
        w.guard = parse_guard(guard);
        w.modulation = parse_modulation(modulation);
        w.fec = parse_fec(fec);
        const std::vector<cf32> ours = transmitter(w).transmit(payload.data(), payload.size());
        std::vector<cf32> stored(length);
        bool same = ours.size() == length;
        for (std::size_t k = 0; k < length; k++) {
            float i = 0, q = 0;
            std::cin >> i >> q;
            stored[k] = cf32(i, q) / full_scale;
            same = same && std::abs(stored[k] - ours[k]) < 2 / full_scale;
        }
        passed &= report(same && delivers(w, stored, payload), w, "stored frame");
    }
    return passed && length > 0;
}

bool passes_in_noise(double alpha, const std::string& fec, int snr_db)
{
    const waveform w{48, 64, alpha, guard_kind::zp, 16, modulation_kind::qpsk, parse_fec(fec), 5e6};
    std::mt19937 random(1);
    bytes payload(200);
    for (auto& byte : payload)
        byte = static_cast<std::uint8_t>(random());
    std::vector<cf32> samples = transmitter(w).transmit(payload.data(), payload.size());
    double power = 0;
    for (const cf32 x : samples)
        power += std::norm(x) / static_cast<double>(samples.size());

    constexpr int silence = 500;
    constexpr double radians_a_sample = 0.02;
    samples.insert(samples.begin(), silence, 0);
    samples.insert(samples.end(), silence, 0);
    std::normal_distribution<float> noise(0, std::sqrt(power / 2 / std::pow(10, snr_db / 10.)));
    double phase = 0;
    for (cf32& x : samples)
        x = x * cf32(std::polar(1., phase += radians_a_sample)) +
            cf32{noise(random), noise(random)};
    return report(delivers(w, samples, payload), w, std::to_string(snr_db) + " dB SNR");
}

} // namespace

int main()
{
    bool passed = stored_frames_pass();
    passed &= passes_in_noise(0.8, "none", 13);
    passed &= passes_in_noise(0.5, "conv-1/2", 5); // too weak for a single pass
    passed &= passes_in_noise(1, "ldpc-1/2", 4);
    return passed ? 0 : 1;
}
