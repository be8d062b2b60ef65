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
//! A thorough model is this much closer, for the sake of subcarriers in deep fades.
constexpr double fine_margin = 100;
/*!
 * At a high SNR the model's errors, such as a shaping filter's ringing, fall on a few subcarriers
 * and far exceed the mean that the pilots show. A code that trusts those needs many rounds to
 * recover. So the noise is given as at least this many model tolerances: 24 dB under 16-QAM at
 * alpha 0.8.
 */
constexpr double least_noise_tolerances = 50;

//! The channel is tracked again after so many slow rounds: first its drift alone, then its taps
//! too, which costs about a round and pays only once the points are fairly sure.
constexpr int drift_rounds[] = {1, 6, 15}, tap_rounds[] = {3, 10};

template <std::size_t Count>
bool among(int round, const int (&rounds)[Count])
{
    return std::find(rounds, rounds + Count, round) != rounds + Count;
}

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
    d_frame.echoes = d_frame.unsteady = d_refitted = false;
    d_slow_rounds = 0;
}

void observer::start(frame_samples samples, const acquired_frame& frame, const waveform& announced,
                     body_layout layout, effort level)
{
    restart(samples, layout);
    d_tracks = true;
    const bool quick = level == effort::quick;
    d_ample_snr = quick ? HUGE_VAL : ample_margin / std::pow(level_step(announced.modulation), 2);
    const cf32* body = &frame.known[delay_reach(d_body.w) + layout.start];
    d_body.lead_in.assign(body - d_body.w.symbol_period(), body);
    const double tolerance = model_tolerance(announced);
    d_least_noise = static_cast<float>(quick ? least_noise_tolerances * tolerance : 0);
    d_tracker.start(frame, quick ? frame.coarse : frame.estimate,
                    quick ? tolerance : tolerance / fine_margin);
    d_follower.start_frame(gain_tolerance(announced), d_body.track.moving);
}

void observer::start(frame_samples samples, const channel_track& track, body_layout layout,
                     const cf32* lead_in)
{
    restart(samples, layout);
    d_tracks = false;
    d_least_noise = 0;
    d_body.reader.corrections = {};
    d_body.track = track;
    d_body.lead_in.assign(lead_in, lead_in ? lead_in + d_body.w.symbol_period() : lead_in);
}

symbol_source::symbol_gram observer::model(int symbol)
{
    d_body.prepare(d_body.layout.place_of(symbol));
    return {d_body.matcher.model(), d_body.matcher.revision()};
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
void observer::observe_symbol(int symbol, const cf32* points, float previous_variance)
{
    const int place = d_body.layout.place_of(symbol);
    const symbol_matcher& matcher = d_body.matcher;
    observed_symbol& out = d_frame.symbols[symbol];
    out.absent = is_absent(place);
    if (out.absent)
        std::fill_n(d_frame.z(symbol), d_frame.size, cf32());
    else
        d_body.match(place, points, d_frame.z(symbol));
    d_frame.echoes |= matcher.echo() > 0;

    const channel_track::place& now = d_body.track.places[place];
    const bool follows_data = place > 0 && !d_body.layout.is_pilot(place - 1);
    const float symbol_energy = matcher.point_energy() * static_cast<float>(d_frame.size);
    const float doubt =
        now.gain_var * symbol_energy + (follows_data ? previous_variance * matcher.echo() : 0);
    d_frame.unsteady |= d_tracks && d_follower.is_needed(now, symbol_energy);
    out.thermal_var = now.noise_var * matcher.model().noise_gain();
    out.noise_var = std::max(now.noise_var + d_body.as_noise(doubt),
                             d_body.as_noise(d_least_noise * symbol_energy)) *
                    matcher.model().noise_gain();
    out.snr = out.absent ? 0 : matcher.point_energy() / std::max(now.noise_var, 1e-30F);
}

void observer::observe(const soft_points* points)
{
    d_frame.echoes = false;
    for (int k = 0; k < d_frame.count(); k++) {
        d_body.prepare(d_body.layout.place_of(k));
        observe_symbol(k, points ? points->means.data() : nullptr,
                       points && k > 0 ? points->variance(k - 1) : 1);
    }
}

bool observer::revise(const std::function<const soft_points&()>& points, progress state)
{
    // The one-tap receiver's z is relative to each pilot, and says nothing of the drift.
    const bool tracks = d_tracks && d_body.kind == receiver_kind::joint;
    const bool stalled = state == progress::stalled;
    if (stalled && (d_refitted || !tracks))
        return false;
    const int round = state == progress::fast ? 0 : ++d_slow_rounds;
    const bool refit = tracks && (stalled || among(round, tap_rounds));
    const bool retrack = refit || (tracks && among(round, drift_rounds));
    if (!retrack && !d_frame.echoes)
        return false;
    const soft_points& believed = points();
    if (retrack)
        d_tracker.retrack(d_frame, believed);
    if (refit)
        d_tracker.refit(believed);
    d_refitted |= refit && !believed.decided();
    observe(&believed);
    return true;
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

//! Observes the symbols from `first` that share a G and need no decisions on each other. Returns
//! how many there were.
int observer::observe_run(int first, const cf32* decided)
{
    const body_layout& layout = d_body.layout;
    const int start = layout.place_of(first);
    const auto joins_run = [&](int place) {
        const bool retrained = d_body.kind == receiver_kind::one_tap && layout.is_pilot(place - 1);
        return d_body.matcher.echo() == 0 && !retrained &&
               d_body.track.places[place].stretch == d_body.track.places[start].stretch &&
               !needs_following(place) && is_absent(place) == is_absent(start);
    };
    int end = first;
    do
        observe_symbol(end++, decided, 0);
    while (end < d_frame.count() && joins_run(layout.place_of(end)));
    return end - first;
}

void observer::observe_in_order(const cf32* decided,
                                const std::function<bool(int first, int count)>& detect)
{
    bool go_on = true;
    for (int k = 0; go_on && k < d_frame.count();) {
        const int place = d_body.layout.place_of(k);
        d_body.prepare(place);
        if (!needs_following(place)) {
            const int count = observe_run(k, decided);
            go_on = detect(k, count);
            k += count;
            continue;
        }
        d_follower.follow(d_body, place, [&] {
            observe_symbol(k, decided, 0);
            go_on = detect(k, 1);
            return d_body.matcher.fit(d_frame.z(k), decided + std::ptrdiff_t{k} * d_frame.size);
        });
        observe_symbol(k++, decided, 0); // so that z is that of the gain that was kept
    }
}

} // namespace gr::sefdm::dsp
