// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/channel/impairments.h"

#include "dsp/common/kaiser_sinc.h"
#include "dsp/common/names.h"

namespace gr::sefdm::dsp
{

namespace
{
constexpr double max_level_db = 200;

// The neighbour is white Gaussian points, as many a second as it is wide, interpolated by a
// Kaiser-windowed sinc. It is flat over 0.9 of its width, and 80 dB down outside 1.1 of it.
constexpr int pulse_len = 52, pulse_phases = 256;
constexpr double pulse_beta = 7.9;
//! Each weight twice, for a real and an imaginary part.
using pulse_row = std::array<float, 2 * pulse_len>;

//! Row p weighs the points for an instant p / pulse_phases after the middle one.
const std::vector<pulse_row>& pulse_table()
{
    static const auto table = [] {
        std::vector<pulse_row> rows(pulse_phases + 1);
        double power = 0;
        for (int p = 0; p <= pulse_phases; p++) {
            for (std::size_t j = 0; j < pulse_len; j++) {
                constexpr double reach = pulse_len / 2.0;
                const double t = static_cast<double>(j) + 1 - reach - 1.0 * p / pulse_phases;
                const double weight = kaiser_sinc(t, reach, pulse_beta);
                rows[p][2 * j] = rows[p][2 * j + 1] = static_cast<float>(weight);
                power += weight * weight / (pulse_phases + 1);
            }
        }
        for (pulse_row& row : rows)
            for (float& weight : row)
                weight /= static_cast<float>(std::sqrt(power));
        return rows;
    }();
    return table;
}

//! The signal through `points`, at `time` (0 to 1) after the middle one.
cf32 interpolate(const cf32* points, double time)
{
    const auto phase = static_cast<std::size_t>(time * pulse_phases);
    const auto share = static_cast<float>(time * pulse_phases - static_cast<double>(phase));
    const pulse_row &before = pulse_table()[phase], &after = pulse_table()[phase + 1];
    const auto* values = reinterpret_cast<const float*>(points);
    constexpr std::size_t lanes = 8; // separate sums, which the compiler can keep in a vector
    std::array<float, lanes> sums{};
    for (std::size_t j = 0; j < before.size(); j += lanes)
        for (std::size_t k = 0; k < lanes; k++)
            sums[k] += values[j + k] * (before[j + k] + share * (after[j + k] - before[j + k]));
    return {sums[0] + sums[2] + sums[4] + sums[6], sums[1] + sums[3] + sums[5] + sums[7]};
}

//! Turns a unit phasor. One step of Newton's method keeps rounding from changing its length.
void advance(cf64& unit, cf64 step) { unit *= step * (1.5 - 0.5 * abs2(unit)); }

//! The sum of a word's four quarters, with zero mean and unit variance. A sum of a few of these is
//! as good as Gaussian, and costs no logarithm.
double bell_shaped(std::uint64_t word)
{
    constexpr std::uint64_t top = 0xffff;
    const auto total =
        static_cast<int>((word & top) + (word >> 16 & top) + (word >> 32 & top) + (word >> 48));
    return (total - 2.0 * top) * std::sqrt(3.0) / (top + 1);
}

void require_level(const char* name, std::optional<double> db, double most = max_level_db)
{
    require_range(name, db.value_or(0), -max_level_db, most);
}
} // namespace

const impairment_settings& impairment_settings::validated() const
{
    require_range("sample_rate", sample_rate, 1e-30, 1e30);
    require_range("signal_power", signal_power, 1e-15, 1e15);
    require_level("iq_imbalance_db", iq_imbalance_db, 0);
    require_level("leak_db", leak_db);
    require_level("backoff_db", backoff_db);
    require_level("neighbour_db", neighbour_db);
    require_level("tone_db", tone_db);
    require_level("impulses_db", impulses_db);
    require_range("impulse_share", impulse_share, 0.0, 1.0);
    const double nyquist = sample_rate / 2;
    require_range("phase_noise_hz", phase_noise_hz, 0.0, nyquist);
    require_range("cfo_hz", cfo_hz, -nyquist, nyquist);
    if (tone_db)
        require_range("tone_offset_hz", tone_offset_hz, -nyquist, nyquist);
    if (neighbour_db) {
        require_range("neighbour_width_hz", neighbour_width_hz, 1e-9 * sample_rate, sample_rate);
        // Past half the rate it would wrap round, where a radio's own filter would have removed it.
        const double most = nyquist - neighbour_width_hz / 2;
        if (!(std::abs(neighbour_offset_hz) <= most + 1e-9 * sample_rate))
            refuse("neighbour_offset_hz is ", neighbour_offset_hz, "; a neighbour ",
                   neighbour_width_hz, " Hz wide fits in the sample rate only within ", most,
                   " Hz of the carrier");
    }
    return *this;
}

double impairments::random_words::uniform()
{
    return static_cast<double>((split_mix(state) >> 11) + 1) * 0x1p-53;
}

cf32 impairments::random_words::gaussian()
{
    const double radius = std::sqrt(-std::log(uniform()));
    return cf32(radius * phasor(uniform()));
}

impairments::impairments(const impairment_settings& settings, std::uint64_t seed)
    : d_settings(settings.validated())
{
    this->seed(seed);
}

void impairments::set(const impairment_settings& settings) { d_settings = settings.validated(); }

void impairments::seed(std::uint64_t seed)
{
    random_words source{seed};
    for (random_words* random : {&d_phase_random, &d_neighbour_random, &d_impulse_random})
        random->state = split_mix(source.state);
    d_leak = phasor(source.uniform());
    d_tone = phasor(source.uniform());
    d_carrier = d_neighbour_carrier = 1;
    d_neighbour_points.clear();
    d_neighbour_time = 0;
}

float impairments::amplitude(double level_db) const
{
    return static_cast<float>(std::sqrt(d_settings.signal_power) * std::pow(10, level_db / 20));
}

void impairments::apply(cf32* samples, std::size_t n)
{
    distort(samples, n);
    interfere(samples, n);
}

void impairments::distort(cf32* samples, std::size_t n)
{
    const impairment_settings& s = d_settings;
    if (s.iq_imbalance_db) {
        // Errors of gain and of phase in equal parts.
        const cf32 image(std::pow(10, *s.iq_imbalance_db / 20) * phasor(0.125));
        for (std::size_t k = 0; k < n; k++)
            samples[k] += image * std::conj(samples[k]);
    }
    if (s.leak_db) {
        const cf32 leak = amplitude(*s.leak_db) * cf32(d_leak);
        for (std::size_t k = 0; k < n; k++)
            samples[k] += leak;
    }
    if (s.backoff_db)
        compress(samples, n, *s.backoff_db);
    if (s.phase_noise_hz > 0 || s.cfo_hz != 0 || d_carrier != 1.0)
        turn(samples, n);
}

//! Rapp's model of a solid-state amplifier, with the usual smoothness of 2.
void impairments::compress(cf32* samples, std::size_t n, double backoff_db) const
{
    const double saturation = std::pow(amplitude(backoff_db), 2);
    for (std::size_t k = 0; k < n; k++) {
        const double drive = abs2(cf64(samples[k])) / saturation;
        samples[k] *= static_cast<float>(1 / std::sqrt(std::sqrt(1 + drive * drive)));
    }
}

//! The phase is a random walk, whose variance grows by 2 pi times the linewidth each second.
void impairments::turn(cf32* samples, std::size_t n)
{
    const impairment_settings& s = d_settings;
    const cf64 offset = phasor(s.cfo_hz / s.sample_rate);
    const double walk_turns = std::sqrt(s.phase_noise_hz / s.sample_rate / (2 * pi));
    for (std::size_t k = 0; k < n; k++) {
        samples[k] *= cf32(d_carrier);
        advance(d_carrier,
                walk_turns > 0
                    ? offset * phasor(walk_turns * bell_shaped(split_mix(d_phase_random.state)))
                    : offset);
    }
}

void impairments::interfere(cf32* samples, std::size_t n)
{
    const impairment_settings& s = d_settings;
    if (s.neighbour_db)
        add_neighbour(samples, n, amplitude(*s.neighbour_db));
    if (s.tone_db) {
        const float level = amplitude(*s.tone_db);
        const cf64 step = phasor(s.tone_offset_hz / s.sample_rate);
        for (std::size_t k = 0; k < n; k++, advance(d_tone, step))
            samples[k] += level * cf32(d_tone);
    }
    if (s.impulses_db)
        add_impulses(samples, n, amplitude(*s.impulses_db));
}

void impairments::add_neighbour(cf32* samples, std::size_t n, float level)
{
    const impairment_settings& s = d_settings;
    const cf64 step = phasor(s.neighbour_offset_hz / s.sample_rate);
    const double points_a_sample = s.neighbour_width_hz / s.sample_rate;
    cvec& points = d_neighbour_points;
    while (points.size() < pulse_len)
        points.push_back(d_neighbour_random.gaussian());
    for (std::size_t k = 0; k < n; k++, advance(d_neighbour_carrier, step)) {
        samples[k] +=
            level * cf32(d_neighbour_carrier) * interpolate(points.data(), d_neighbour_time);
        d_neighbour_time += points_a_sample;
        while (d_neighbour_time >= 1) {
            d_neighbour_time -= 1;
            points.erase(points.begin());
            points.push_back(d_neighbour_random.gaussian());
        }
    }
}

void impairments::add_impulses(cf32* samples, std::size_t n, float level)
{
    for (std::size_t k = 0; k < n; k++)
        if (d_impulse_random.uniform() <= d_settings.impulse_share)
            samples[k] += level * d_impulse_random.gaussian();
}

} // namespace gr::sefdm::dsp
