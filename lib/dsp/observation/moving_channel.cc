// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/observation/moving_channel.h"

#include "dsp/observation/body_training.h"

#include <algorithm>

namespace gr::sefdm::dsp
{

namespace
{

//! The largest Doppler shifts that are tried, in radians a symbol period. The last is a third of a
//! turn between pilots, past which they are too far apart.
constexpr double doppler_spreads[] = {0.0003, 0.002, 0.006, 0.015, 0.035, 0.075, 0.15, 0.3};

/*!
 * The walk that is most like Clarke's fading of this power and spread w. Its acceleration has a
 * variance of 3 w^4 / 8, and lasts about 2 / w periods.
 */
random_walk fading_walk(double power, double spread)
{
    return {0, 0.75 * power * std::pow(spread, 3)};
}
drift_filter<cf64> fading_start(double power, double spread)
{
    return {0, 0, power, power * spread * spread / 2};
}

//! A stretch's taps may be wrong by this share of the noise, which costs 0.2 dB at its ends.
constexpr double tolerable_noise_share = 0.05;
//! A model of more subcarriers than this costs more than detecting a few symbols with it.
constexpr int cheap_model = 64;
constexpr double tiny = 1e-30;

cf64 inner(const cf64* a, const cf64* b, int n)
{
    cf64 total;
    for (int i = 0; i < n; i++)
        total += std::conj(a[i]) * b[i];
    return total;
}

/*!
 * An alignment signal for a channel that has since moved leaves errors at each symbol's start,
 * which long taps would fit. This is the noise that keeps them from being picked: 0 if unaligned.
 */
double stale_alignment_noise(const frame_body& body)
{
    // Of a point's energy. With 0.02, long frames at 70 Hz of Doppler still lose 3 % more.
    constexpr double share = 0.1;
    return body.track.stretches.front().aligned ? share * body.matcher.point_energy() : 0;
}

//! a + gain b.
channel_taps plus(const channel_taps& a, cf32 gain, const channel_taps& b)
{
    const int first = std::min(a.first, b.first);
    channel_taps total{cvec(std::max(a.last(), b.last()) - first + 1), first};
    std::copy(a.taps.begin(), a.taps.end(), &total.taps[a.first - first]);
    add_scaled(gain, b.taps.data(), &total.taps[b.first - first], b.taps.size());
    return total;
}

} // namespace

moving_channel::moving_channel(int reach) : d_equations(-reach, reach), d_basis(d_equations) {}

bool moving_channel::interpolate(frame_body& body, double tolerance)
{
    const int places = body.layout.places();
    const channel_state steady = body.track.stretches.front();
    d_pilots.clear();
    for (int place = 0; place < places; place += body.layout.slot_len()) {
        d_equations.reset();
        add_places(body, place, place + 1, nullptr, &steady.channel, d_equations);
        d_pilots.push_back(d_equations.observation());
    }
    d_basis.select(d_equations, d_pilots.data(), static_cast<int>(d_pilots.size()),
                   stale_alignment_noise(body));
    if (d_basis.size() == 0)
        return false;
    smooth(places, body.layout.slot_len());

    // Each stretch takes its taps from a place in its middle.
    body.track.stretches.clear();
    const double noise = tolerable_noise_share * body.dimensions() * d_basis.noise_var();
    const auto alike = [&](int place, int reference) {
        const double power = inner(at(place), at(place), d_basis.size()).real();
        return mismatch(place, reference) <
               std::max({noise, tolerance * power, d_variances[place] / 2});
    };
    const int least_reach = body.w.subcarriers > cheap_model ? 1 : 0;
    for (int first = 0, end = 0; first < places; first = end) {
        int reference = first;
        while (reference + 1 < places &&
               (reference < first + least_reach || alike(first, reference + 1)))
            reference++;
        // A place between the two may still be unlike both.
        for (end = first;
             end < places && (std::abs(end - reference) <= least_reach || alike(end, reference));)
            end++;
        if (end <= reference)
            reference = (first + end) / 2;
        end = std::max(end, first + 1);
        fill_stretch(body, first, reference, end, steady);
    }
    return true;
}

void moving_channel::smooth(int places, int slot_len)
{
    const int size = d_basis.size(), pilots = static_cast<int>(d_pilots.size());
    const double noise = d_basis.noise_var();
    // The smoother is best for a spectrum centred on 0, so the mean turn is taken out first.
    cf64 lagged;
    for (int j = 1; j < pilots; j++)
        lagged += inner(d_basis.coefficients(j - 1), d_basis.coefficients(j), size);
    const double turn = std::arg(lagged) / slot_len;
    std::vector<cf64> turns(places);
    for (int place = 0; place < places; place++)
        turns[place] = phasor(turn * place / (2 * pi));

    d_values.resize(static_cast<std::size_t>(places) * size);
    d_rates.resize(d_values.size());
    d_variances.assign(places, 0);
    drift_history<cf64> history;
    history.measured.resize(places);
    std::vector<drift_filter<cf64>> smoothed;
    for (int i = 0; i < size; i++) {
        double power = 0;
        for (int j = 0; j < pilots; j++) {
            const cf64 value = d_basis.coefficients(j)[i];
            history.measured[j * slot_len] = {value * std::conj(turns[j * slot_len]), noise};
            power += abs2(value) / pilots;
        }
        const auto surprise = [&](double spread) {
            history.start = fading_start(power, spread);
            return history.surprise(fading_walk(power, spread));
        };
        std::array<double, std::size(doppler_spreads)> surprises{};
        std::transform(std::begin(doppler_spreads), std::end(doppler_spreads), surprises.begin(),
                       surprise);
        const double spread = doppler_spreads[std::min_element(surprises.begin(), surprises.end()) -
                                              surprises.begin()];
        history.start = fading_start(power, spread);
        history.smooth(fading_walk(power, spread), smoothed);
        for (int place = 0; place < places; place++) {
            const drift_filter<cf64>& now = smoothed[place];
            d_values[place * size + i] = now.value * turns[place];
            d_rates[place * size + i] = (now.rate + cf64(0, turn) * now.value) * turns[place];
            d_variances[place] += now.value_var;
        }
    }
}

//! The multiple of the reference's channel that is nearest to the place's.
cf64 moving_channel::gain(int place, int reference) const
{
    const int size = d_basis.size();
    return inner(at(reference), at(place), size) /
           (inner(at(reference), at(reference), size).real() + tiny);
}

//! The energy of the place's channel that no multiple of the reference's has.
double moving_channel::mismatch(int place, int reference) const
{
    const int size = d_basis.size();
    return inner(at(place), at(place), size).real() -
           abs2(gain(place, reference)) * inner(at(reference), at(reference), size).real();
}

void moving_channel::fill_stretch(frame_body& body, int first, int reference, int end,
                                  channel_state state)
{
    const int size = d_basis.size();
    const channel_estimate estimate = d_basis.expand(at(reference));
    state.channel = plus(estimate.channel, estimate.extra, state.channel);
    state.noise_var = estimate.noise_var;
    body.track.stretches.push_back(std::move(state));
    constexpr double least_gain = 1e-3;  // keeps a vanished signal's samples finite
    constexpr double fastest_turn = 0.5; // radians a period: any more is a fade's sharp corner
    for (int k = first; k < end; k++) {
        channel_track::place& place = body.track.places[k];
        const cf64 scale = gain(k, reference);
        const double power = inner(at(k), at(k), size).real() + tiny;
        const double magnitude = std::max(std::sqrt(abs2(scale)), least_gain);
        const double turn =
            inner(at(k), &d_rates[static_cast<std::size_t>(k) * size], size).imag() / power;
        place.stretch = static_cast<int>(body.track.stretches.size()) - 1;
        place.correction.phase += std::arg(scale);
        place.correction.level += std::log(magnitude);
        place.correction.frequency +=
            std::clamp(turn, -fastest_turn, fastest_turn) / (2 * pi * body.w.symbol_period());
        place.correction.leak += estimate.leak;
        place.noise_var = static_cast<float>(estimate.noise_var / (magnitude * magnitude));
        place.gain_var += static_cast<float>(std::min(d_variances[k] / power, 1.0));
    }
}

} // namespace gr::sefdm::dsp
