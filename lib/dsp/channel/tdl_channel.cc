// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/channel/tdl_channel.h"

#include "dsp/common/names.h"

#include <algorithm>

namespace gr::sefdm::dsp
{

namespace
{
constexpr int max_delay = 8192;    // samples
constexpr int run_len = 1024;      // samples filtered at a time, to stay in the first-level cache
constexpr int rays_per_path = 32;  // of a scattered path under Doppler
constexpr double knot_turn = 0.05; // radians; a chord of this angle strays 3e-4 from its arc
constexpr double line_of_sight_shift = 0.7; // of the largest Doppler shift, section 7.7.2
} // namespace

std::vector<tdl_channel::path> tdl_channel::lay_out(double sample_rate, const tdl_options& options)
{
    if (!(sample_rate > 0 && std::isfinite(sample_rate)))
        refuse("sample_rate is ", sample_rate, "; it must be positive and finite");
    require_range("doppler_hz", options.doppler_hz, 0.0, sample_rate / 10);
    if (options.block_len < 0)
        refuse("block_len is ", options.block_len, "; it must be 0 or more");

    const auto models = tdl_paths(options.profile, options.k_factor_db);
    const double longest = max_delay / (sample_rate * models.back().delay);
    if (!(options.delay_spread >= 0 && options.delay_spread <= longest))
        refuse("delay_spread is ", options.delay_spread, "; it must be from 0 to ", longest,
               " seconds at this sample rate (300 ns is 300e-9)");

    std::vector<path> paths;
    for (const auto& model : models) {
        const double delay = model.delay * options.delay_spread * sample_rate;
        const bool scattered = options.doppler_hz > 0 && !model.line_of_sight;
        paths.push_back({model, fractional_delay(options.fractional ? delay : std::round(delay)),
                         std::vector<ray>(scattered ? rays_per_path : 1)});
    }
    return paths;
}

channel_taps tdl_channel::span(const std::vector<path>& paths)
{
    int first = 0, last = 0;
    for (const auto& p : paths) {
        first = std::min(first, p.pulse.first);
        last = std::max(last, p.pulse.last());
    }
    return {cvec(last - first + 1), first};
}

tdl_channel::tdl_channel(double sample_rate, const tdl_options& options)
    : d_paths(lay_out(sample_rate, options)), d_doppler(options.doppler_hz / sample_rate),
      d_block_len(options.block_len), d_now(span(d_paths)), d_start{d_now.taps, 0},
      d_slope(d_start), d_end(d_now.taps), d_scratch(run_len), d_input(d_start.last()),
      d_random(options.seed)
{
    if (moving())
        d_knot_len = static_cast<int>(std::clamp(knot_turn / (2 * pi * d_doppler), 1.0, 65536.0));
    redraw();
}

void tdl_channel::reset(std::uint64_t seed)
{
    d_random.seed(seed);
    d_input.assign(d_start.last(), cf32());
    redraw();
}

// The standard's distributions differ between libraries, and a seed must not.
double tdl_channel::uniform() { return static_cast<double>((d_random() >> 11) + 1) * 0x1p-53; }

void tdl_channel::draw(path& p)
{
    const double knot_shift = d_doppler * d_knot_len;
    if (p.model.line_of_sight) {
        p.rays[0] = {std::sqrt(p.model.power) * phasor(uniform()),
                     phasor(line_of_sight_shift * knot_shift)};
    } else if (!moving()) {
        const double magnitude = std::sqrt(-p.model.power * std::log(uniform()));
        p.rays[0].gain = magnitude * phasor(uniform());
    } else {
        // Evenly spaced angles of arrival with a random offset give Jakes's spectrum.
        const double offset = uniform(), magnitude = std::sqrt(p.model.power / rays_per_path);
        for (int m = 0; m < rays_per_path; m++)
            p.rays[m] = {magnitude * phasor(uniform()),
                         phasor(knot_shift * std::cos(pi * (m + offset) / rays_per_path))};
    }
}

void tdl_channel::sum_paths(cvec& taps) const
{
    std::fill(taps.begin(), taps.end(), cf32());
    for (const auto& p : d_paths) {
        cf64 gain;
        for (const auto& r : p.rays)
            gain += r.gain;
        add_scaled(cf32(gain), p.pulse.taps.data(), &taps[p.pulse.first - d_now.first],
                   p.pulse.taps.size());
    }
}

void tdl_channel::redraw()
{
    for (auto& p : d_paths)
        draw(p);
    d_block_age = 0;
    sum_paths(moving() ? d_end : d_start.taps);
    if (moving())
        next_knot();
}

void tdl_channel::next_knot()
{
    d_start.taps.swap(d_end);
    for (auto& p : d_paths)
        for (auto& r : p.rays)
            r.gain *= r.step;
    sum_paths(d_end);
    for (int j = 0; j < d_slope.size(); j++)
        d_slope.taps[j] = (d_end[j] - d_start.taps[j]) / static_cast<float>(d_knot_len);
    d_knot_age = 0;
}

const channel_taps& tdl_channel::taps()
{
    d_now.taps = d_start.taps;
    if (moving())
        add_scaled(static_cast<float>(d_knot_age), d_slope.taps.data(), d_now.taps.data(),
                   d_slope.size());
    return d_now;
}

std::vector<double> tdl_channel::mean_powers() const
{
    std::vector<double> powers(d_now.taps.size());
    for (const auto& p : d_paths)
        for (int j = 0; j < p.pulse.size(); j++)
            powers[p.pulse.first - d_now.first + j] += p.model.power * abs2(p.pulse.taps[j]);
    return powers;
}

void tdl_channel::filter(const cf32* in, cf32* out, std::size_t n)
{
    while (n > 0) {
        auto count = static_cast<int>(std::min<std::size_t>(n, run_len));
        if (d_block_len > 0)
            count = static_cast<int>(std::min<std::int64_t>(count, d_block_len - d_block_age));
        if (moving())
            count = std::min(count, d_knot_len - d_knot_age);

        d_input.insert(d_input.end(), in, in + count);
        filter_stream(d_start, &d_input[d_start.last()], count, out);
        if (moving()) {
            filter_stream(d_slope, &d_input[d_slope.last()], count, d_scratch.data());
            for (int k = 0; k < count; k++)
                out[k] += static_cast<float>(d_knot_age + k) * d_scratch[k];
            d_knot_age += count;
        }
        d_input.erase(d_input.begin(), d_input.begin() + count);
        d_block_age += count;
        if (d_block_age == d_block_len)
            redraw();
        else if (moving() && d_knot_age == d_knot_len)
            next_knot();
        in += count;
        out += count;
        n -= count;
    }
}

} // namespace gr::sefdm::dsp
