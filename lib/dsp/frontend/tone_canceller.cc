// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/frontend/tone_canceller.h"

namespace gr::sefdm::dsp
{

namespace
{
constexpr std::size_t max_tones = 8;
//! Tones nearer than this, in bins of a block, cannot be measured apart in one hop. DC that
//! changes during a look seems a tone up to as far from 0 Hz.
constexpr double least_separation = 1.5;
//! A tone has stopped when that is e^12 times as likely as its going on.
constexpr double decisive = 12;
//! One measurement in 400 is out by this many times its variance.
constexpr double unusual = 6;
//! A tone with more than this share of a burst's power (-5 dB) is too strong to be a leak: 802.11
//! allows -15 dB.
constexpr double strongest_leak = 0.3;
//! Two measurements of one frequency agree within this many subcarrier spacings.
constexpr double same_frequency = 0.05;
//! A burst has begun where the density of all else is this many times what it was.
constexpr double burst_ratio = 2;
//! A tone that has lasted this many hops with no burst is no burst's leak.
constexpr long hops_alone = 64;
//! A trial lasts this many hops of a burst.
constexpr int hops_a_trial = 3;
//! An error with less than this share of the estimate's own variance is not worth a pass.
constexpr double negligible = 0.1;
//! What a float's rounding leaves of a tone, as a share of its power.
constexpr double rounding = 1e-13;
//! A hop's last samples cannot hold a tone with far more power than they have.
constexpr int silent_run = 32, silent_ratio = 10;

double distance(double a, double b) { return std::abs(std::remainder(a - b, 1.0)); }

//! Whether it is too strong beside all else to be the leak of a burst that is there.
bool is_strong(const spectral_line& line, const band_plan& plan)
{
    return line.power > strongest_leak * line.density * plan.width;
}
} // namespace

tone_canceller::tone_canceller(const band_plan& plan)
    : d_plan(plan), d_hop_spectrum(plan, plan.hop()), d_ones(plan.hop(), 1)
{
}

const tone_tracker* tone_canceller::strongest_foreign() const
{
    const tone_tracker* strongest = nullptr;
    for (const tone& t : d_tones)
        if ((t.trial_hops == 0 || t.hops > hops_alone ||
             std::abs(t.tracker.frequency()) > d_plan.max_cfo) &&
            (!strongest || abs2(t.tracker.amplitude()) > abs2(strongest->amplitude())))
            strongest = &t.tracker;
    return strongest;
}

bool tone_canceller::cancel(cf32* hop, bool crowded)
{
    d_raw.assign(hop, hop + d_plan.hop());
    for (tone& t : d_tones)
        subtract_prediction(t, hop);
    const std::size_t before = d_tones.size();
    for (auto t = d_tones.begin(); t != d_tones.end();)
        t = follow(*t, hop, crowded) ? t + 1 : d_tones.erase(t);
    return d_tones.size() < before;
}

bool tone_canceller::on_trial(const tone& t, const reading& now)
{
    return t.trial_hops > 0 && now.density > burst_ratio * t.first_density;
}

void tone_canceller::subtract_prediction(tone& t, cf32* hop)
{
    t.tracker.predict();
    const double frequency = t.tracker.frequency();
    const double edge_angle = pi * d_plan.hop() * (frequency - t.tuned_to.value_or(0));
    const double edge_error = edge_angle * edge_angle * abs2(t.tracker.amplitude());
    if (!t.tuned_to || edge_error > negligible * t.tracker.variance()) {
        rotate(d_ones.data(), 0, phasor(-frequency * d_plan.hop() / 2), frequency,
               t.oscillator.data(), d_ones.size());
        t.tuned_to = frequency;
    }
    add_scaled(cf32(-t.tracker.amplitude()), t.oscillator.data(), hop, d_plan.hop());
}

tone_canceller::reading tone_canceller::read(const tone& t, const cf32* hop, bool crowded)
{
    const int n = d_plan.hop();
    if (!crowded) {
        // All else is taken to lie in the wanted band, which overrates it only between bursts.
        const cf64 surprise = cf64(dot(t.oscillator.data(), hop, n)) / static_cast<double>(n);
        return {surprise, std::max(1.0 * energy(hop, n) / n - abs2(surprise), 0.0) / d_plan.width};
    }
    // A window keeps a strong neighbour out of the measurement, at the price of more noise.
    // Without it, most frames beside both a neighbour and a tone are lost.
    constexpr int nearest = 3, furthest = 8;
    d_hop_spectrum.analyse(hop);
    const auto bin = static_cast<int>(std::lround(t.tracker.frequency() * n));
    double density = 0;
    for (int k = nearest; k <= furthest; k++)
        density += d_hop_spectrum.power(bin - k) + d_hop_spectrum.power(bin + k);
    return {cf64(dot(t.oscillator.data(), d_hop_spectrum.transform().time(), n)) * (2.0 / n),
            spectrum::noise_bins * density / (2 * (furthest - nearest + 1))};
}

//! Corrects the tone from what its prediction left in the hop. Returns whether it goes on.
bool tone_canceller::follow(tone& t, cf32* hop, bool crowded)
{
    const int n = d_plan.hop();
    const cf64 predicted = t.tracker.amplitude();
    reading now = read(t, hop, crowded);
    now.density += rounding * n * abs2(predicted);
    const double frequency = t.tracker.frequency();
    const bool tried = on_trial(t, now);
    if (!(now.density > 0) || has_stopped(t, now, hop)) {
        d_let_go = tried ? frequency : d_let_go;
        return false;
    }

    const bool may_be_leak = std::abs(frequency) < d_plan.max_cfo &&
                             abs2(predicted) < strongest_leak * now.density * d_plan.width;
    const bool hidden = abs2(predicted) * n < decisive * now.density;
    if (tried && (may_be_leak || hidden)) {
        d_let_go = frequency;
        add_scaled(cf32(predicted), t.oscillator.data(), hop, n);
        return false;
    }
    t.trial_hops -= tried ? 1 : 0;
    t.hops++;
    t.last_density = now.density;
    t.tracker.update(predicted + now.surprise, now.density / n);
    if (const cf64 correction = predicted - t.tracker.amplitude();
        abs2(correction) > negligible * t.tracker.variance())
        add_scaled(cf32(correction), t.oscillator.data(), hop, n);
    return abs2(t.tracker.amplitude()) >= 2 * t.tracker.variance(); // or it has faded away
}

//! If it has, this puts back what was subtracted after its end.
bool tone_canceller::has_stopped(tone& t, const reading& now, cf32* hop)
{
    const int n = d_plan.hop();
    const cf32 predicted(t.tracker.amplitude());
    const double variance = now.density / n + t.tracker.variance();
    const double evidence = abs2(now.surprise) - abs2(now.surprise + cf64(predicted));
    t.absence = std::max(t.absence + evidence / variance, 0.0);
    const float last_power = energy(&d_raw[n - silent_run], silent_run) / silent_run;
    const bool gone = silent_ratio * last_power < abs2(predicted) ||
                      t.absence > (on_trial(t, now) ? 0 : decisive);
    const bool disturbed =
        now.density > burst_ratio * t.last_density || abs2(now.surprise) > unusual * variance;
    if (!gone && !disturbed)
        return false;

    // The likeliest end is where subtracting the tone starts to add the most energy.
    double with = 0, without = 0, best_with = 0, best_without = 0;
    int end = n;
    for (int k = n - 1; k >= 0; k--) {
        with += abs2(hop[k]);
        without += abs2(hop[k] + predicted * t.oscillator[k]);
        if (with - without > best_with - best_without) {
            best_with = with;
            best_without = without;
            end = k;
        }
    }
    const double terms = 1 + d_plan.width * (n - end);
    if (!gone && !(best_with > best_without * std::exp(decisive / terms)))
        return false;
    if (d_tones.size() == 1) // the rounding of a loud tone could bury a weak burst
        std::copy(d_raw.begin() + end, d_raw.end(), hop + end);
    else
        add_scaled(predicted, t.oscillator.data() + end, hop + end, n - end);
    return true;
}

bool tone_canceller::wants(const spectral_line& line, std::optional<double> sender_cfo) const
{
    const auto followed = [&](const tone& t) {
        return distance(line.frequency, t.tracker.frequency()) * d_plan.block < least_separation;
    };
    const double from_centre = std::abs(line.frequency);
    if (d_tones.size() == max_tones || from_centre * d_plan.block < least_separation ||
        std::any_of(d_tones.begin(), d_tones.end(), followed))
        return false;
    if (sender_cfo && distance(line.frequency, *sender_cfo) < same_frequency * d_plan.spacing)
        return false;
    // It may be the leak of a frame whose header has not been read yet.
    return from_centre > d_plan.max_cfo || is_strong(line, d_plan);
}

void tone_canceller::adopt(const spectral_line& line, const tone_fit& fit, stream_buffer& samples,
                           std::int64_t from, std::int64_t to)
{
    const int hop = d_plan.hop();
    const bool back =
        d_let_go && distance(fit.frequency, *d_let_go) < same_frequency * d_plan.spacing;
    const bool needs_trial =
        !back && distance(fit.frequency, 0) < d_plan.reach() && is_strong(line, d_plan);
    const double density = line.density / d_plan.width;
    tone t{tone_tracker(fit, static_cast<double>(to) - hop / 2.0, hop), cvec(hop),
           needs_trial ? hops_a_trial : 0, density, density};
    for (; from < to; from += hop) {
        const auto n = static_cast<std::size_t>(std::min<std::int64_t>(hop, to - from));
        rotate(d_ones.data(), 0, fit.at(static_cast<double>(from)), fit.frequency,
               t.oscillator.data(), n);
        add_scaled(-1, t.oscillator.data(), samples.at(from), n);
    }
    d_tones.push_back(std::move(t));
}

} // namespace gr::sefdm::dsp
