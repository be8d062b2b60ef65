// SPDX-License-Identifier: GPL-3.0-or-later
#include "front_end.h"

#include "dsp/common/kaiser_sinc.h"

namespace gr::sefdm::usrp
{
namespace
{

constexpr int span = 16, phases = 2048;
constexpr int delay = span / 2 - 1;
//! From a radio's transmitter to its receiver, past the switch of a shared port. It is a guess, on
//! the harsh side: at the default gains, a radio's own bursts clip its converter.
constexpr double switch_isolation_db = 50;

//! A Kaiser-windowed sinc for each fractional delay, with every tap twice: for I and for Q.
const std::vector<float>& interpolator()
{
    static const std::vector<float> table = [] {
        constexpr double beta = 6;
        std::vector<float> taps;
        for (int phase = 0; phase < phases; phase++) {
            for (int k = 0; k < span; k++) {
                const double t = k - delay - static_cast<double>(phase) / phases;
                taps.insert(taps.end(), 2, dsp::kaiser_sinc(t, span / 2.0, beta));
            }
        }
        return taps;
    }();
    return table;
}

void interpolate(const cf32* in, double position, double step, cf32* out, std::size_t n)
{
    const float* table = interpolator().data();
    for (std::size_t i = 0; i < n; i++) {
        const auto at = static_cast<std::int64_t>((position + i * step) * phases);
        const float* taps = table + 2 * span * (at % phases);
        const auto* x = reinterpret_cast<const float*>(in + at / phases);
        std::array<float, 4> sum{};
        for (int k = 0; k < 2 * span; k += 4)
#pragma omp simd
            for (int lane = 0; lane < 4; lane++)
                sum[lane] += taps[k + lane] * x[k + lane];
        out[i] = {sum[0] + sum[2], sum[1] + sum[3]};
    }
}

} // namespace

path::path(const radio& receiver, endpoint transmitter)
    : d_radio(&receiver), d_transmitter(std::move(transmitter)),
      d_own(places::is_from(d_transmitter.fd(), receiver.identity)), d_rate(receiver.rx.rate),
      d_sent(span), d_arrived(receiver.config.taps.size() - 1),
      d_oscillators({}, receiver.config.seed)
{
}

//! Unless it is told otherwise, a radio that receives on RX2 has a cable from its own transmitter.
double path::loss_db() const
{
    const settings& config = d_radio->config;
    if (!d_own)
        return config.loss_db;
    return config.isolation_db.value_or(d_radio->rx.on_tx_port ? switch_isolation_db
                                                               : config.loss_db);
}

std::size_t path::ring_down() const { return d_radio->config.taps.size(); }

double path::step() const { return d_rate * (1 + 1e-6 * d_radio->config.ppm) / d_radio->rx.rate; }

std::size_t path::needed(std::size_t n) const
{
    return static_cast<std::size_t>(d_position + n * step()) + span + 1;
}

bool path::prepare(double time, std::size_t n, double deadline)
{
    while (d_sent.size() < needed(n)) {
        if (!d_holding && !d_transmitter.receive(d_packet, d_in_burst ? deadline : 0)) {
            if (d_in_burst && d_transmitter && !d_transmitter.spooled()) {
                if (d_waiting_since < 0)
                    d_waiting_since = air_time();
                if (air_time() - d_waiting_since < patience_s)
                    return false;
            }
            d_in_burst = false;
            break;
        }
        d_waiting_since = -1;
        d_holding = true;
        d_rate = d_packet.rate;
        d_freq_hz = d_packet.freq_hz;
        // An untimed burst follows at once, however far the receiver has fallen behind.
        if (d_packet.time >= 0 && !(d_packet.follows && d_in_burst)) {
            const double start = std::round(d_position + delay + (d_packet.time - time) * d_rate);
            d_in_burst = false;
            if (start >= needed(n))
                break;
            if (start > d_sent.size())
                d_sent.resize(static_cast<std::size_t>(start));
        }
        d_switched_on.resize(d_sent.size(), 0);
        d_sent.insert(d_sent.end(), d_packet.samples.data(),
                      d_packet.samples.data() + d_packet.size);
        d_signal_end = d_sent.size();
        d_switched_on.resize(d_signal_end, 1);
        d_in_burst = !d_packet.ends_burst;
        d_holding = false;
    }
    return true;
}

void path::add_to(cf32* out, std::size_t n)
{
    const settings& config = d_radio->config;
    dsp::impairment_settings carriers;
    carriers.sample_rate = d_radio->rx.rate;
    carriers.cfo_hz = d_freq_hz + config.faults.cfo_hz - (d_radio->rx.lo_hz - d_radio->rx.shift_hz);
    carriers.phase_noise_hz = std::min(config.faults.phase_noise_hz, carriers.sample_rate / 2);
    // A carrier outside the sampled band is not heard at all.
    const bool silent = d_signal_end == 0 && d_quiet > ring_down();
    if (silent || std::abs(carriers.cfo_hz) >= carriers.sample_rate / 2)
        return;

    const std::size_t memory = config.taps.size() - 1;
    d_sent.resize(std::max(d_sent.size(), needed(n)));
    d_arrived.resize(memory + n);
    interpolate(d_sent.data(), d_position, step(), d_arrived.data() + memory, n);
    std::array<cf32, packet_samples> sum{};
    const float loss = amplitude(-loss_db());
    for (std::size_t lag = 0; lag <= memory; lag++)
        if (const cf32 tap = loss * config.taps[lag]; tap != cf32())
            for (std::size_t i = 0; i < n; i++)
                sum[i] += tap * d_arrived[memory - lag + i];
    d_oscillators.set(carriers);
    d_oscillators.distort(sum.data(), n);
    for (std::size_t i = 0; i < n; i++)
        out[i] += sum[i];
    d_arrived.erase(d_arrived.begin(), d_arrived.begin() + n);
}

void path::silence_during_bursts(cf32* out, std::size_t n) const
{
    const double first = d_position + delay, stride = step();
    for (std::size_t i = 0; i < n; i++) {
        const auto at = static_cast<std::size_t>(std::lround(first + i * stride));
        if (at < d_switched_on.size() && d_switched_on[at])
            out[i] = 0;
    }
}

void path::advance(std::size_t n)
{
    d_quiet = d_signal_end > 0 ? 0 : d_quiet + n;
    d_sent.resize(std::max(d_sent.size(), needed(n)));
    const double end = d_position + n * step();
    const auto used = static_cast<std::size_t>(end);
    d_position = end - used;
    d_sent.erase(d_sent.begin(), d_sent.begin() + used);
    const std::size_t passed = std::min(d_signal_end, used);
    d_switched_on.erase(d_switched_on.begin(), d_switched_on.begin() + passed);
    d_signal_end -= passed;
}

digitizer::digitizer(const radio& receiver)
    : d_radio(receiver), d_band({}, receiver.config.seed), d_random(receiver.config.seed),
      d_normal(1 << 16)
{
    std::normal_distribution<float> normal;
    double energy = 0;
    for (std::size_t i = 0; i < d_normal.size(); i += 2) {
        d_normal[i] = normal(d_random);
        d_normal[i + 1] = -d_normal[i];
        energy += 2 * d_normal[i] * d_normal[i];
    }
    // I and Q each get half of the power exactly, which the draws alone would miss by up to 0.1 dB.
    const auto scale = static_cast<float>(std::sqrt(0.5 * d_normal.size() / energy));
    for (float& value : d_normal)
        value *= scale;
    // These build tables when first used, which takes longer than a socket's buffer lasts.
    interpolator();
    std::array<cf32, 1> unused{};
    add_interference(unused.data(), unused.size());
}

void digitizer::add_interference(cf32* samples, std::size_t n)
{
    const settings& config = d_radio.config;
    dsp::impairment_settings band = config.faults;
    band.sample_rate = d_radio.rx.rate;
    band.cfo_hz = band.phase_noise_hz = 0;
    // Levels count from a burst that was sent at half the gain range, which is the default.
    constexpr double weakest_db = -120; // far under the converter's step
    band.signal_power *=
        std::pow(10, std::max(weakest_db, max_tx_gain_db / 2 - config.loss_db) / 10);
    // The radio's filter passes only what lies within the sampled band.
    const double edge = band.sample_rate / 2, half = band.neighbour_width_hz / 2;
    const double low = std::max(-edge, band.neighbour_offset_hz - half);
    const double high = std::min(edge, band.neighbour_offset_hz + half);
    if (band.neighbour_db && high - low >= 1) {
        band.neighbour_db =
            std::max(-200.0, *band.neighbour_db + 10 * std::log10((high - low) / (2 * half)));
        band.neighbour_offset_hz = (low + high) / 2;
        band.neighbour_width_hz = high - low;
    } else {
        band.neighbour_db.reset();
    }
    if (std::abs(band.tone_offset_hz) >= edge)
        band.tone_db.reset();
    d_band.set(band);
    d_band.interfere(samples, n);
}

void digitizer::apply(cf32* samples, std::size_t n)
{
    add_interference(samples, n);
    const float gain = amplitude(d_radio.rx.gain_db), sigma = amplitude(d_radio.config.noise_dbfs);
    // The LO leaks at its own frequency, so an LO offset moves the leak out of the band.
    const bool leaks = std::abs(d_radio.rx.shift_hz) < d_radio.rx.rate / 2;
    const cf32 dc = leaks ? std::polar<float>(d_radio.config.dc, 1) : cf32();
    for (std::size_t i = 0; i < n; i++) {
        const std::uint64_t bits = d_random();
        samples[i] += sigma * cf32(d_normal[bits & 0xffff], d_normal[bits >> 48]);
    }
    for (std::size_t i = 0; i < n; i++)
        samples[i] = convert(gain * samples[i] + dc);
}

} // namespace gr::sefdm::usrp
