// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/sim/known_channel.h"

#include <algorithm>

namespace gr::sefdm::dsp
{

known_channel::known_channel(const link_config& config, const cvec& pilot) : d_config(config)
{
    // A plain one-tap receiver with a fixed window has no use for taps.
    const waveform& w = config.w;
    const bool restores = config.aligns() && !w.orthogonal();
    if (config.knowledge != rx_knowledge::one_pilot ||
        (config.receiver == receiver_kind::one_tap && config.timing_offset && !restores))
        return;

    const int early = config.early_taps(), late = config.late_taps(), period = w.symbol_period();
    d_estimator.emplace(-early, late);
    d_known.resize(late + period + early);
    cf32* start = &d_known[late];
    modem(w).modulate_guarded(pilot.data(), start);
    for (cf32& sample : d_known)
        sample *= pilot_gain(w);
    if (config.aligns() && w.orthogonal())
        for (int k = -late; k < period + early; k++)
            start[k] = start[wrap(k, period)];
}

void known_channel::add_stretch(const channel_taps& taps, float noise_var, int places)
{
    d_track.places.insert(d_track.places.end(), places,
                          {{}, static_cast<int>(d_track.stretches.size()), noise_var, 0});
    d_track.stretches.push_back({taps, noise_var, d_config.aligns(), d_config.window_start()});
}

const channel_track& known_channel::perfect(frame_source& source)
{
    d_track.places.clear();
    d_track.stretches.clear();
    const int stride = source.channel().moves() ? 1 : source.symbols();
    for (int place = 0; place < source.symbols(); place += stride)
        add_stretch(source.channel().foreseen(place), source.noise_var(), stride);
    return d_track;
}

const channel_track& known_channel::one_pilot(frame_source& source)
{
    d_track.places.clear();
    d_track.stretches.clear();
    for (int place = 0; place < source.symbols(); place += source.body().slot_len()) {
        const int places = std::min(source.body().slot_len(), source.symbols() - place);
        if (d_estimator) {
            const channel_estimate found = estimate(source, place, *d_estimator);
            add_stretch(usable_taps(found), found.noise_var, places);
        } else {
            add_stretch({{1}, 0}, source.noise_var(), places);
        }
    }
    return d_track;
}

channel_estimate known_channel::estimate(frame_source& source, int place, tap_estimator& estimator)
{
    // Leave out the samples that the pilot's unknown neighbours reach.
    const waveform& w = d_config.w;
    const bool clean = w.guard == guard_kind::zp || d_config.aligns();
    const int from = clean ? 0 : std::min(w.guard_len, w.symbol_period() / 2);
    const int to = w.symbol_period() - (d_config.aligns() ? 0 : d_config.early_taps());
    estimator.reset();
    if (const auto& sounding = source.sounding()) {
        sounding->add_to(estimator);
        if (source.channel().moves()) // the sounding's weight halves with each pilot
            estimator.forget(std::pow(0.5, place / source.body().slot_len()));
    }
    estimator.add(&d_known[d_config.late_taps() + from], source.received(place) + from, to - from);
    return estimator.solve();
}

} // namespace gr::sefdm::dsp
