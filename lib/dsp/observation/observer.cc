// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/observation/observer.h"

#include "dsp/observation/tolerances.h"

#include <algorithm>

namespace gr::sefdm::dsp
{

namespace
{

//! A symbol is absent if it is under the noise, and has this share of the training's power or less.
constexpr double absent_power = 0.1;
//! A frame that failed although its decision boundaries are this many noise variances away (13 dB)
//! may have had a jump of phase that no pilot saw. Its second try allows for one of this variance.
constexpr double ample_margin = 20;
constexpr float unseen_jump_var = 0.03F;
//! A model that is not coarse is this much closer, for the sake of subcarriers in deep fades.
constexpr double fine_margin = 100;

} // namespace

observer::observer(const waveform& w, receiver_kind kind, cvec pilot)
    : d_body(w, kind, std::move(pilot)), d_tracker(d_body)
{
    d_frame.size = w.subcarriers;
}

void observer::restart(frame_samples samples, body_layout layout)
{
    d_body.reader.samples = samples;
    d_body.set_layout(layout);
    d_frame.symbols.resize(layout.data_symbols);
    d_frame.values.resize(static_cast<std::size_t>(layout.data_symbols) * d_frame.size);
    d_trained_on = -1;
    d_echoes = false;
    d_followed = -1;
}

void observer::start(frame_samples samples, const acquired_frame& frame, const waveform& announced,
                     body_layout layout, bool coarse)
{
    restart(samples, layout);
    d_tracks = true;
    d_ample_snr = coarse ? HUGE_VAL : ample_margin / std::pow(level_step(announced.modulation), 2);
    const cf32* body = &frame.known[delay_reach(d_body.w) + layout.start];
    d_body.lead_in.assign(body - d_body.w.symbol_period(), body);
    const double tolerance = model_tolerance(announced);
    d_tracker.start(frame, coarse ? frame.coarse : frame.estimate,
                    coarse ? tolerance : tolerance / fine_margin);
    d_follower.start_frame(gain_tolerance(announced), d_tracker.moving());
}

void observer::start(frame_samples samples, const channel_track& track, body_layout layout,
                     const cf32* lead_in)
{
    restart(samples, layout);
    d_tracks = false;
    d_body.reader.corrections = {};
    d_body.track = track;
    d_body.lead_in.assign(lead_in, lead_in ? lead_in + d_body.w.symbol_period() : lead_in);
}

void observer::select(int place)
{
    if (d_body.kind != receiver_kind::one_tap || !d_body.layout.has_pilots()) {
        d_body.select(place);
    } else if (const int pilot = place - place % d_body.layout.slot_len(); pilot != d_trained_on) {
        d_body.select(pilot);
        d_body.train(pilot);
        d_trained_on = pilot;
    }
}

gram_model& observer::model(int symbol)
{
    select(d_body.layout.place_of(symbol));
    return d_body.matcher.model();
}

bool observer::is_absent(int place) const
{
    if (!d_tracks)
        return false;
    const float noise = d_body.track.places[place].noise_var,
                energy = d_body.matcher.point_energy();
    return energy < noise && energy / noise < absent_power * d_tracker.training_snr();
}

//! `previous_variance` is what is not known of the points of the symbol before.
void observer::observe(int symbol, const cf32* points, float previous_variance)
{
    const int place = d_body.layout.place_of(symbol);
    d_frame.symbols[symbol].absent = is_absent(place);
    if (d_frame.symbols[symbol].absent)
        std::fill_n(d_frame.z(symbol), d_frame.size, cf32());
    else
        d_body.match(place, points, d_frame.z(symbol));
    d_echoes |= d_body.matcher.echo() > 0;
    rate(symbol, place > 0 && !d_body.layout.is_pilot(place - 1) ? previous_variance : 0);
}

void observer::rate(int symbol, float previous_variance)
{
    const channel_track::place& now = d_body.track.places[d_body.layout.place_of(symbol)];
    const symbol_matcher& matcher = d_body.matcher;
    const float symbol_energy = matcher.point_energy() * static_cast<float>(d_frame.size);
    const float noise = now.noise_var + d_body.as_noise(now.gain_var * symbol_energy +
                                                        previous_variance * matcher.echo());
    observed_symbol& out = d_frame.symbols[symbol];
    out.thermal_var = now.noise_var * matcher.model().noise_gain();
    out.noise_var = noise * matcher.model().noise_gain();
    out.snr = out.absent ? 0 : matcher.point_energy() / std::max(now.noise_var, 1e-30F);
}

void observer::observe_all(const soft_points* points)
{
    d_echoes = false;
    for (int k = 0; k < d_frame.count(); k++) {
        select(d_body.layout.place_of(k));
        observe(k, points ? points->means.data() : nullptr,
                points && k > 0 ? points->variance(k - 1) : 1);
    }
}

void observer::retrack(const soft_points& points, bool refit_taps)
{
    // The one-tap receiver's z is relative to each pilot, and says nothing of the drift.
    if (d_tracks && d_body.kind == receiver_kind::joint)
        d_tracker.retrack(d_frame, points, refit_taps);
}

bool observer::needs_following(int place)
{
    if (!d_tracks || is_absent(place))
        return false;
    channel_track::place& now = d_body.track.places[place];
    const double point_energy = d_body.matcher.point_energy();
    if (point_energy > d_ample_snr * now.noise_var)
        now.gain_var = std::max(now.gain_var, unseen_jump_var);
    return d_follower.is_needed(now, point_energy * d_frame.size);
}

int observer::observe_run(int first, const cf32* decided)
{
    const body_layout& layout = d_body.layout;
    const int start = layout.place_of(first);
    select(start);
    if (needs_following(start)) {
        d_follower.start_symbol(d_body.track.places[start],
                                d_followed == first - 1 && !layout.is_pilot(start - 1));
        d_followed = first;
        observe(first, decided, 0);
        return 1;
    }

    const auto joins_run = [&](int place) {
        const bool retrained = d_body.kind == receiver_kind::one_tap && layout.is_pilot(place - 1);
        return d_body.matcher.echo() == 0 && !retrained &&
               d_body.track.places[place].stretch == d_body.track.places[start].stretch &&
               !needs_following(place) && is_absent(place) == is_absent(start);
    };
    int end = first;
    do
        observe(end++, decided, 0);
    while (end < d_frame.count() && joins_run(layout.place_of(end)));
    return end - first;
}

bool observer::follow(int symbol, const cf32* decided)
{
    if (symbol != d_followed)
        return false;
    channel_track::place& now = d_body.track.places[d_body.layout.place_of(symbol)];
    const symbol_fit fit = d_body.matcher.fit(
        d_frame.z(symbol), decided + static_cast<std::size_t>(symbol) * d_frame.size);
    const bool again = d_follower.learn(now, fit, d_body.dimensions());
    // The symbol is observed anew in any case, so that its z is always that of its correction.
    observe(symbol, decided, 0);
    return again;
}

void observer::clean(const cf32* points, cf32* out)
{
    for (int k = 0; k < d_frame.count(); k++, points += d_frame.size, out += d_frame.size) {
        select(d_body.layout.place_of(k));
        d_body.matcher.clean(d_frame.z(k), points, out);
    }
}

cvec observer::gains(int place)
{
    select(place);
    const drift& now = d_body.track.places[place].correction;
    const frame_corrections& fixed = d_body.reader.corrections;
    const double middle = d_body.position(place) + d_body.w.symbol_period() / 2.0;
    const double turns = now.phase / (2 * pi) + fixed.cfo * (middle - fixed.origin);
    cvec values = d_body.matcher.gains();
    for (int i = 0; d_tracks && i < d_frame.size; i++)
        values[i] *= cf32(std::exp(now.level) / fixed.gain *
                          phasor(turns - now.delay * d_body.w.bin(i) / d_body.w.dft_len()));
    return values;
}

double observer::mean_cfo() const
{
    // A fading channel's phase is not unwrapped, but its rate is known at each place.
    const auto& places = d_body.track.places;
    const frame_corrections& fixed = d_body.reader.corrections;
    if (d_tracker.moving()) {
        double total = 0;
        for (const channel_track::place& place : places)
            total += place.correction.frequency;
        return fixed.cfo + total / static_cast<double>(places.size());
    }
    const double last = d_body.position(d_body.layout.places()) - d_body.w.symbol_period() / 2.0;
    return fixed.cfo +
           places.back().correction.phase / (2 * pi * std::max(last - fixed.origin, 1.0));
}

double observer::leak_power() const
{
    double total = 0;
    for (const channel_track::place& place : d_body.track.places)
        if (const cf32 leak = d_body.reader.corrections.leak + place.correction.leak;
            leak != cf32())
            total += abs2(leak) * std::exp(2 * place.correction.level);
    return total / static_cast<double>(d_body.track.places.size());
}

} // namespace gr::sefdm::dsp
