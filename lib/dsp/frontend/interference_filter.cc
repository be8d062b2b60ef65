// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/frontend/interference_filter.h"

#include <limits>

namespace gr::sefdm::dsp
{

namespace
{
//! Long looks come at doubling intervals, up to this many of their own length.
constexpr int longest_long_interval = 64;
//! A long look counts only if its last block has less than this many times its recent mean power.
constexpr double settled_ratio = 3;
//! A tone outside the band with less than this share of the noise's power does no harm.
constexpr double harmless_share = 0.25;
//! Through a short look, one subcarrier's data can repeat by chance, and so be a tone. With its
//! neighbours' share it has less than this many subcarriers' power.
constexpr double own_subcarriers = 3;
//! What is this far below the stream's recent power (50 dB), or below the tones that have been
//! subtracted from it (90 dB), is a burst's ringing or a float's rounding, and no interferer.
constexpr double ringing = 1e-5, tone_rounding = 1e-9;
//! A tone that has stopped may return, too weak for the watch to see it begin. So for this many
//! hops every block is held and looked at.
constexpr std::int64_t alert_hops = 1024;
//! The level that is reported for a neighbour is its mean over about this many blocks.
constexpr double report_blocks = 16;

//! At least 1, since 0 stands for none.
int whole_decibels(double power, double noise)
{
    constexpr double greatest = 1e15;
    const double ratio = power < greatest * noise ? power / noise : greatest;
    return static_cast<int>(std::lround(std::max(10 * std::log10(ratio), 1.0)));
}
} // namespace

interference_filter::interference_filter(const band_plan& plan, double sample_rate,
                                         sample_sink& sink, receiver_counters& counters)
    : d_plan(plan), d_sample_rate(sample_rate), d_sink(sink), d_counters(counters), d_tones(plan),
      d_watch(plan, 1, counters.blanked_samples), d_look(plan, plan.block), d_stops(plan, d_look),
      d_filter(plan, d_look)
{
    restart();
}

void interference_filter::restart()
{
    d_samples.restart(-d_plan.block);
    std::fill_n(d_samples.extend(d_plan.block), d_plan.block, cf32());
    d_tones.restart();
    d_watch.restart();
    d_stops.restart();
    d_schedule = {};
    d_hop_end = d_plan.hop();
    d_passed = 0;
    d_stream_end = std::numeric_limits<std::int64_t>::max();
    d_block_end.reset();
    d_long_look_at = d_long_interval = d_plan.long_block;
    d_alert_until = 0;
    d_maybe_sounding = false;
}

void interference_filter::run()
{
    const int hop = d_plan.hop();
    for (; d_hop_end <= d_samples.end(); d_hop_end += hop) {
        if (d_tones.active())
            cancel_tones();
        d_watch.advance(d_samples, d_hop_end);
        end_hop();
    }
    if (!d_tones.active())
        d_watch.advance(d_samples, d_samples.end());
    pass_on();
    d_samples.release(std::min(d_passed - d_plan.block, d_long_look_at - d_plan.long_block));
}

void interference_filter::flush()
{
    const int hop = d_plan.hop();
    d_stream_end = d_samples.end();
    d_tones.finish(writable(d_samples, d_hop_end - hop),
                   static_cast<int>(d_stream_end - (d_hop_end - hop)));
    for (run(); d_passed < d_stream_end; run())
        std::fill_n(d_samples.extend(hop), hop, cf32());
    restart();
}

std::int64_t interference_filter::ready() const
{
    if (d_block_end)
        return *d_block_end - d_plan.block;
    return d_watch.onsets() ? d_watch.onsets()->first : d_watch.cursor();
}

void interference_filter::pass_on()
{
    const std::int64_t end = std::min(ready(), d_stream_end);
    if (end > d_passed)
        d_sink.push(d_samples.at(d_passed), end - d_passed);
    d_passed = std::max(d_passed, end);
}

// Comes before any decision. The samples that other chunks would have let go by now must be gone
// before they can be changed, and the frames heard must be those of exactly these samples.
void interference_filter::catch_up()
{
    pass_on();
    d_tones.hear(d_sink.heard());
}

void interference_filter::cancel_tones()
{
    const std::int64_t start = d_hop_end - d_plan.hop();
    const auto ended = d_tones.cancel(writable(d_samples, start), d_stops.any_stopped());
    d_watch.ignore_below(tone_rounding * d_tones.power());
    // A tone that seems to stop may only have jumped, so what follows is looked at.
    if (ended != tone_canceller::ending::none)
        d_watch.note_onset(start);
    if (ended == tone_canceller::ending::in_band)
        d_alert_until = d_hop_end + alert_hops * d_plan.hop();
}

void interference_filter::end_hop()
{
    if (!d_plan.resolved()) {
        d_watch.clear_onsets();
        d_long_look_at = d_hop_end + d_plan.long_block;
        return;
    }
    const bool scheduled = d_schedule.due(d_watch.take_mean_power());
    // An onset is looked at once it lies in the block's first half, or has been held for long.
    const auto& onsets = d_watch.onsets();
    const bool due = onsets ? onsets->last < d_hop_end - d_plan.hop() ||
                                  onsets->first <= d_hop_end - 2 * d_plan.block
                            : scheduled;
    if (d_tones.awaits_frame())
        catch_up();
    if (d_block_end || due) {
        catch_up();
        if (!d_block_end)
            look();
        // A block waits for the watch, or both might remove the same impulse.
        while (d_block_end && *d_block_end <= d_watch.cursor())
            filter_block(*d_block_end);
    }
    if (d_tones.take_doubt())
        d_long_look_at = std::min(d_long_look_at, d_hop_end + d_plan.long_block);
    if (d_hop_end >= d_long_look_at)
        look_long();
    if (d_tones.active())
        report();
}

void interference_filter::look()
{
    const cf32* block = d_samples.at(d_hop_end - d_plan.block);
    const std::optional held = d_watch.onsets();
    d_watch.clear_onsets();
    d_look.analyse(block);
    while (adopt_tone(d_look, d_hop_end))
        d_look.analyse(block);
    d_schedule.looked(d_watch.power());

    const stop_band::verdict verdict = d_stops.examine(d_look, negligible_power());
    const bool twice = d_maybe_sounding && verdict == stop_band::verdict::maybe_sounding && !held;
    d_maybe_sounding = verdict == stop_band::verdict::maybe_sounding;
    if (verdict == stop_band::verdict::interfered || twice || d_hop_end < d_alert_until) {
        // The filter starts with the first block that holds a sample not yet passed on.
        d_stops.update(d_look);
        d_filter.restart();
        d_block_end = (d_passed / d_plan.hop() + 1) * d_plan.hop();
        d_neighbour_power = d_stops.power();
    } else if (d_maybe_sounding) {
        d_schedule.look_again();
    }
}

void interference_filter::filter_block(std::int64_t end)
{
    const std::int64_t start = end - d_plan.block;
    int clicks = 0;
    do {
        d_look.analyse(d_samples.at(start));
        clicks = d_filter.declick(d_look, d_stops);
    } while (end == d_hop_end && adopt_tone(d_look, end));
    d_watch.clear_onsets();
    const bool seen = d_stops.examine(d_look, negligible_power()) != stop_band::verdict::clear;
    d_stops.update(d_look);
    d_filter.filter(d_look, d_stops,
                    start + d_plan.hop() > d_passed ? writable(d_samples, start) : nullptr);
    d_block_end = end + d_plan.hop();
    if (d_stops.empty() && end >= d_alert_until)
        d_block_end.reset();

    d_counters.blanked_samples += clicks;
    if (seen && end <= d_stream_end) {
        d_neighbour_power += (d_stops.power() - d_neighbour_power) / report_blocks;
        d_noise = d_filter.noise();
        d_counters.filtered_samples += d_plan.hop();
        if (d_stops.power() > d_neighbour_power / 2) {
            d_counters.interference_db = whole_decibels(d_neighbour_power, d_noise);
            d_counters.interference_hz = std::llround(d_stops.frequency() * d_sample_rate);
        }
    }
}

void interference_filter::look_long()
{
    if (!d_long_look) {
        // A cell is as wide as a subcarrier, and the signal spans at least 16.
        const double widest = std::min(d_plan.spacing, d_plan.width / 16) * d_plan.long_block;
        int cell_bins = 4;
        while (2 * cell_bins <= widest)
            cell_bins *= 2;
        d_long_look.emplace(d_plan, d_plan.long_block, cell_bins);
    }
    catch_up();
    d_long_look->analyse(d_samples.at(d_hop_end - d_plan.long_block));
    // Under a burst that has just begun, nothing would show whether a weak tone is still there.
    const auto recent_power = [this](int n) {
        return 1.0 * energy(d_samples.at(d_hop_end - n), n) / n;
    };
    const bool settled =
        recent_power(d_plan.block) <= settled_ratio * recent_power(d_plan.long_block / 2);
    // A tone is not taken out of the samples that have gone, so each look finds at most one.
    const bool found = settled && (adopt_tone(*d_long_look, d_hop_end) || d_tones.take_doubt());
    d_long_interval = std::min(found ? 0 : 2 * d_long_interval,
                               std::int64_t{longest_long_interval} * d_plan.long_block);
    d_long_interval = std::max<std::int64_t>(d_long_interval, d_plan.long_block);
    d_long_look_at = d_hop_end + d_long_interval;
}

//! Starts to cancel the strongest tone of a look that deserves it. Returns whether there was one.
bool interference_filter::adopt_tone(spectrum& look, std::int64_t end)
{
    if (end > d_stream_end)
        return false;
    // A tone that shows only in a long look is too weak to matter outside the band.
    const double reach = &look == &d_look ? 0.5 : d_plan.reach();
    const std::int64_t from = end - look.size();
    for (const spectral_line& line : find_lines(look, reach)) {
        const bool outside = std::abs(line.frequency) > d_plan.reach();
        if (line.power < negligible_power() ||
            (outside && line.power < harmless_share * look.floor()))
            continue;
        if (!outside && &look == &d_look &&
            line.power < own_subcarriers * look.level() * d_plan.spacing)
            continue;
        const tone_memory::verdict verdict = d_tones.judge(line);
        if (verdict == tone_memory::verdict::leave)
            continue;
        // Outside the band, the filter does better with anything but a pure tone.
        const std::optional<found_tone> tone = measure_tone(line, d_samples, from, end, outside);
        if (!tone)
            continue;
        if (tone->start > end - d_plan.hop()) { // too little of it has come
            d_watch.note_onset(tone->start);
            continue;
        }
        d_tones.adopt(tone->fit, verdict == tone_memory::verdict::lasting, d_samples,
                      std::max(tone->start, end - d_plan.block), end);
        // A tone that is back within two blocks of stopping has only jumped.
        if (end + alert_hops * d_plan.hop() <= d_alert_until + 2 * d_plan.block)
            d_alert_until = 0;
        d_noise = d_block_end ? d_filter.noise() : look.floor();
        d_watch.ignore_below(tone_rounding * d_tones.power());
        d_watch.set_power(1.0 * energy(d_samples.at(end - d_plan.hop()), d_plan.hop()) /
                          d_plan.hop());
        return true;
    }
    return false;
}

double interference_filter::negligible_power() const
{
    return ringing * d_watch.power() + tone_rounding * d_tones.power();
}

void interference_filter::report()
{
    if (const tone_tracker* tone = d_tones.strongest_foreign()) {
        d_counters.tone_samples += d_plan.hop();
        d_counters.tone_db = whole_decibels(abs2(tone->amplitude()), d_noise);
        d_counters.tone_hz = std::llround(std::remainder(tone->frequency(), 1.0) * d_sample_rate);
    }
}

} // namespace gr::sefdm::dsp
