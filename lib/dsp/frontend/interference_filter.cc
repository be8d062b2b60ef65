// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/frontend/interference_filter.h"

#include <limits>

namespace gr::sefdm::dsp
{

namespace
{
//! A neighbour that has stopped may return, too weak for the watch to see it begin. So the filter
//! runs on for this many hops for each that showed it, up to the limit.
constexpr std::int64_t alert_a_hop = 16, longest_alert = 1024;
//! The level that is reported for a neighbour is its mean over about this many blocks.
constexpr double report_blocks = 16;
//! One subcarrier's data can repeat by chance, but then has less than this many subcarriers' power.
constexpr double own_subcarriers = 3;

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
      d_watch(plan, 1, counters.blanked_samples), d_look(plan, plan.block), d_filter(plan, d_look),
      d_second_watch(plan, 1, counters.blanked_samples)
{
    restart();
}

void interference_filter::restart()
{
    d_samples.restart(0, d_plan.block);
    d_tones.restart();
    d_watch.restart();
    d_schedule = {};
    d_hop_end = d_plan.hop();
    d_passed = 0;
    d_stream_end = std::numeric_limits<std::int64_t>::max();
    d_block_end.reset();
    d_neighbour_until = 0;
}

void interference_filter::run()
{
    const int hop = d_plan.hop();
    for (; d_hop_end <= d_samples.end(); d_hop_end += hop) {
        // A tone that seems to stop may only have jumped, so what follows is looked at.
        const std::int64_t start = d_hop_end - hop;
        if (d_tones.active() && d_tones.cancel(d_samples.at(start), d_block_end.has_value()))
            d_watch.note_onset(start);
        d_watch.advance(d_samples, d_hop_end);
        end_hop();
    }
    if (!d_tones.active())
        d_watch.advance(d_samples, d_samples.end());
    pass_on();
    d_samples.release(d_passed - d_plan.block);
}

void interference_filter::flush()
{
    const int hop = d_plan.hop();
    d_stream_end = d_samples.end();
    for (run(); d_passed < d_stream_end; run())
        std::fill_n(d_samples.extend(hop), hop, cf32());
    restart();
}

void interference_filter::pass_on()
{
    std::int64_t ready = d_watch.onsets() ? d_watch.onsets()->first : d_watch.cursor();
    if (d_block_end)
        ready = d_second_watch.cursor();
    const std::int64_t end = std::min(ready, d_stream_end);
    if (end > d_passed)
        d_sink.push(d_samples.at(d_passed), end - d_passed);
    d_passed = std::max(d_passed, end);
}

void interference_filter::end_hop()
{
    if (!d_plan.resolved()) {
        d_watch.clear_onsets();
        return;
    }
    const bool scheduled = d_schedule.due(d_watch.power());
    // An onset is looked at once it lies in the block's first half, or has been held for long.
    const auto& onsets = d_watch.onsets();
    const bool due = onsets ? onsets->last < d_hop_end - d_plan.hop() ||
                                  onsets->first <= d_hop_end - 2 * d_plan.block
                            : scheduled;
    // The samples that other chunks would have let go by now must be gone before they can be
    // changed, and the sender's offset must be that of exactly these samples.
    if (d_block_end || due)
        pass_on();
    if (due && !d_block_end)
        look();
    // A block waits for the watch, so that the filter does not spread an impulse.
    while (d_block_end && *d_block_end <= d_watch.cursor())
        filter_block(*d_block_end);
    if (d_tones.active())
        report();
}

void interference_filter::look()
{
    d_watch.clear_onsets();
    do
        d_look.analyse(d_samples.at(d_hop_end - d_plan.block));
    while (adopt_tone());
    d_schedule.looked(d_watch.power());

    d_neighbour_power = d_filter.examine(d_look).power;
    if (d_neighbour_power > 0) {
        d_neighbour_until = d_hop_end + d_plan.hop();
        // The filter starts with the first block that holds a sample not yet passed on.
        d_filter.restart();
        d_block_end = (d_passed / d_plan.hop() + 1) * d_plan.hop();
        d_second_watch.restart(d_passed, d_watch.power());
    }
}

void interference_filter::filter_block(std::int64_t end)
{
    const std::int64_t start = end - d_plan.block, middle = end - d_plan.hop();
    do
        d_look.analyse(d_samples.at(start));
    while (end == d_hop_end && adopt_tone());
    d_watch.clear_onsets();
    const band_filter::neighbours seen = d_filter.examine(d_look);
    d_filter.filter(d_look, middle > d_passed ? d_samples.at(start) : nullptr);
    d_second_watch.advance(d_samples, middle);
    d_block_end = end + d_plan.hop();
    if (seen.power > 0)
        d_neighbour_until = std::min(std::max(d_neighbour_until, end) + alert_a_hop * d_plan.hop(),
                                     end + longest_alert * d_plan.hop());
    if (end >= d_neighbour_until)
        d_block_end.reset();

    if (seen.power > 0 && end <= d_stream_end) {
        d_neighbour_power += (seen.power - d_neighbour_power) / report_blocks;
        d_noise = d_filter.noise();
        d_counters.filtered_samples += d_plan.hop();
        if (seen.power > d_neighbour_power / 2) {
            d_counters.interference_db = whole_decibels(d_neighbour_power, d_noise);
            d_counters.interference_hz = std::llround(seen.frequency * d_sample_rate);
        }
    }
}

//! Starts to cancel the strongest tone that deserves it, in the look that ends with this hop.
//! Returns whether there was one.
bool interference_filter::adopt_tone()
{
    const std::int64_t end = d_hop_end;
    if (end > d_stream_end)
        return false;
    for (const spectral_line& line : find_lines(d_look)) {
        const bool outside = std::abs(line.frequency) > d_plan.reach();
        const bool faint = line.power < own_subcarriers * d_look.level() * d_plan.spacing;
        if ((faint && !outside) || !d_tones.wants(line, d_sink.sender_cfo()))
            continue;
        // Outside the band, the filter does better with anything but a pure tone.
        const std::optional<tone_fit> tone =
            measure_tone(line, d_samples, end - d_plan.block, end, outside);
        if (!tone)
            continue;
        const std::int64_t from = end - tone->length;
        if (from > end - d_plan.hop()) { // too little of it has come
            d_watch.note_onset(from);
            continue;
        }
        d_tones.adopt(line, *tone, d_samples, from, end);
        // The tone may have hidden impulses from the watch.
        d_watch.restart(std::max(d_passed, from), energy(d_samples.at(from), tone->length) /
                                                      static_cast<float>(tone->length));
        d_watch.advance(d_samples, end);
        d_noise = d_block_end ? d_filter.noise() : d_look.floor();
        return true;
    }
    return false;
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
