// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/frontend/tone_canceller.h"

namespace gr::sefdm::dsp
{

namespace
{
constexpr std::size_t max_tones = 8;
//! Tones nearer than this, in bins of a block, cannot be measured apart in one hop.
constexpr double least_separation = 1.5;
//! A tone has stopped when that is e^12 times as likely as its going on.
constexpr double decisive = 12;
//! One measurement in 400 is out by this many times its variance.
constexpr double unusual = 6;
//! A tone with less than this share of a burst's power (-7 dB) may be its leak. It is a little less
//! than the share at which tone_memory takes a tone for an interferer, so that the two never
//! differ.
constexpr double leak_share = 0.2;
//! A burst has begun where the density of all else is this many times what it was.
constexpr double burst_ratio = 2;
//! A tone that has lasted this many hops with no burst is no burst's leak.
constexpr long hops_alone = 64;
//! A line that was only chance is gone sooner than this.
constexpr long lasting_hops = 3;
//! An error with less than this share of the estimate's own variance is not worth a pass.
constexpr double negligible = 0.1;
//! A header is decoded up to this many hops after it came, so it may be older than a new tone.
constexpr long header_hops = 6;
//! What a float's rounding leaves of a tone, as a share of its power.
constexpr double rounding = 1e-13;
} // namespace

tone_canceller::tone_canceller(const band_plan& plan)
    : d_plan(plan), d_memory(plan), d_hop_spectrum(plan, plan.hop()), d_ones(plan.hop(), 1)
{
}

double tone_canceller::power() const
{
    double total = 0;
    for (const tone& t : d_tones)
        total += abs2(t.tracker.amplitude());
    return total;
}

const tone_tracker* tone_canceller::strongest_foreign() const
{
    const tone_tracker* strongest = nullptr;
    for (const tone& t : d_tones)
        if ((t.lasting || t.hops > hops_alone ||
             std::abs(t.tracker.frequency()) > d_plan.max_cfo) &&
            (!strongest || abs2(t.tracker.amplitude()) > abs2(strongest->amplitude())))
            strongest = &t.tracker;
    return strongest;
}

tone_canceller::ending tone_canceller::cancel(cf32* hop, bool crowded)
{
    d_raw.assign(hop, hop + d_plan.hop());
    for (tone& t : d_tones)
        subtract_prediction(t, hop, d_plan.hop());
    ending ended = ending::none;
    for (auto t = d_tones.begin(); t != d_tones.end();) {
        const ending outcome = follow(*t, hop, crowded);
        ended = std::max(ended, outcome);
        t = outcome == ending::none ? t + 1 : d_tones.erase(t);
    }
    return ended;
}

void tone_canceller::finish(cf32* samples, int n)
{
    for (tone& t : d_tones)
        subtract_prediction(t, samples, n);
    d_tones.clear();
}

bool tone_canceller::in_band(const tone& t) const
{
    return distance(t.tracker.frequency(), 0) < d_plan.reach();
}

// A tone that was found in a quiet band may be the lead-in of the burst that has now begun, as a
// leak is, or may have ended with the quiet. Subtracting a tone that is not there does as much harm
// as the tone would, so until a header has decoded the tone is kept only while it plainly shows.
bool tone_canceller::on_trial(const tone& t, double density) const
{
    return !t.lasting && density > burst_ratio * t.quietest && in_band(t);
}

void tone_canceller::subtract_prediction(tone& t, cf32* hop, int n)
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
    add_scaled(cf32(-t.tracker.amplitude()), t.oscillator.data(), hop, n);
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
    constexpr int nearest = 3, furthest = 8;
    d_hop_spectrum.analyse(hop);
    const auto bin = static_cast<int>(std::lround(t.tracker.frequency() * n));
    double density = 0;
    for (int k = nearest; k <= furthest; k++)
        density += d_hop_spectrum.power(bin - k) + d_hop_spectrum.power(bin + k);
    return {cf64(dot(t.oscillator.data(), d_hop_spectrum.transform().time(), n)) * (2.0 / n),
            spectrum::noise_bins * density / (2 * (furthest - nearest + 1))};
}

//! Corrects the tone from what its prediction left in the hop.
tone_canceller::ending tone_canceller::follow(tone& t, cf32* hop, bool crowded)
{
    const int n = d_plan.hop();
    const cf64 predicted = t.tracker.amplitude();
    reading now = read(t, hop, crowded);
    now.density += rounding * n * abs2(predicted);
    if (!(now.density > 0) || has_stopped(t, now, hop))
        return in_band(t) && t.hops >= lasting_hops ? ending::in_band : ending::other;

    const bool central = std::abs(t.tracker.frequency()) < d_plan.max_cfo;
    const bool may_be_leak = central && abs2(predicted) < leak_share * now.density * d_plan.width;
    const bool hidden = abs2(predicted) * n < decisive * now.density;
    if (on_trial(t, now.density) && (may_be_leak || hidden)) {
        d_memory.suspect(t.tracker.frequency());
        add_scaled(cf32(predicted), t.oscillator.data(), hop, n);
        return ending::other;
    }
    t.hops++;
    t.quietest = std::min(t.quietest, now.density);
    t.last_density = now.density;
    t.tracker.update(predicted + now.surprise, now.density / n);
    if (const cf64 correction = predicted - t.tracker.amplitude();
        abs2(correction) > negligible * t.tracker.variance())
        add_scaled(cf32(correction), t.oscillator.data(), hop, n);
    const bool faded = abs2(t.tracker.amplitude()) < 2 * t.tracker.variance();
    return faded ? ending::other : ending::none;
}

//! If it has, this puts back what was subtracted after its end.
bool tone_canceller::has_stopped(tone& t, const reading& now, cf32* hop)
{
    const int n = d_plan.hop();
    const cf32 predicted(t.tracker.amplitude());
    const double variance = now.density / n + t.tracker.variance();
    const double evidence = abs2(now.surprise) - abs2(now.surprise + cf64(predicted));
    t.absence = std::max(t.absence + evidence / variance, 0.0);
    const bool silent = too_quiet_for(abs2(predicted), &d_raw[n - silent_run]);
    const bool gone = silent || t.absence > (on_trial(t, now.density) ? 0 : decisive);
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

bool tone_canceller::awaits_frame() const
{
    return std::any_of(d_tones.begin(), d_tones.end(), [this](const tone& t) {
        return t.hops < header_hops || on_trial(t, t.last_density);
    });
}

void tone_canceller::hear(const heard_frames& heard)
{
    d_memory.hear(heard);
    for (tone& t : d_tones) {
        if (t.hops < header_hops && !on_trial(t, t.last_density))
            t.frames_at_start = heard.count;
        t.lasting = t.lasting || heard.count > t.frames_at_start;
    }
}

tone_memory::verdict tone_canceller::judge(const spectral_line& line)
{
    const auto followed = [&](const tone& t) {
        return distance(line.frequency, t.tracker.frequency()) * d_plan.block < least_separation;
    };
    if (d_tones.size() == max_tones || std::any_of(d_tones.begin(), d_tones.end(), followed))
        return tone_memory::verdict::leave;
    return d_memory.judge(line);
}

void tone_canceller::adopt(const tone_fit& fit, bool lasting, stream_buffer& samples,
                           std::int64_t from, std::int64_t to)
{
    const int hop = d_plan.hop();
    const double density = fit.variance * fit.length / spectrum::noise_bins / d_plan.width;
    tone t{tone_tracker(fit, static_cast<double>(to) - hop / 2.0, hop),
           cvec(hop),
           lasting,
           d_memory.frames(),
           density,
           density};
    for (; from < to; from += hop) {
        const auto n = static_cast<std::size_t>(std::min<std::int64_t>(hop, to - from));
        rotate(d_ones.data(), 0, fit.at(static_cast<double>(from)), fit.frequency,
               t.oscillator.data(), n);
        add_scaled(-1, t.oscillator.data(), writable(samples, from), n);
    }
    d_tones.push_back(std::move(t));
}

} // namespace gr::sefdm::dsp
