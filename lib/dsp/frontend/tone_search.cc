// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/frontend/tone_search.h"

#include <array>

namespace gr::sefdm::dsp
{

namespace
{
//! A line is this many times the peaks of the cells around it. Noise passes in about one look in
//! 1e5. Peaks are compared, and not means, because pilots and repeated frames make combs of lines.
constexpr float line_ratio = 10;
//! The cells on each side that a line is compared with. The next cell may hold its main lobe.
constexpr int nearest_side = 2, side_cells = 5;
//! A subcarrier of the wanted signal can pass for a line when fading has taken those beside it, but
//! it is not steady. So a tone's quarters must scatter by less than this share of its power.
constexpr double greatest_scatter = 0.22;
//! Noise that is only two bins wide scatters by more than this. Taking such a neighbour for
//! tones loses 3 % of the frames in mixed interference.
constexpr double pure_scatter = 0.02;
//! A run shorter than this gives no useful frequency.
constexpr int least_run = 16;

float side_median(const spectrum& look, int cell, int direction)
{
    std::array<float, side_cells> peaks{};
    for (int i = 0; i < side_cells; i++)
        peaks[i] = look.peak(cell + direction * (nearest_side + i));
    std::nth_element(peaks.begin(), peaks.begin() + side_cells / 2, peaks.end());
    return peaks[side_cells / 2];
}

//! No greater than side_median, and much quicker.
float side_bound(const spectrum& look, int cell, int direction)
{
    const int first = cell + direction * nearest_side;
    return std::min(
        {look.peak(first), look.peak(first + direction), look.peak(first + 2 * direction)});
}

spectral_line line_in(const spectrum& look, int cell, double side_peak)
{
    int bin = cell * spectrum::cell_bins;
    while (look.power(bin) != look.peak(cell))
        bin++;
    // Exact for a lone tone under a Hann window.
    const double below = std::sqrt(look.power(bin - 1)), at = std::sqrt(look.power(bin));
    const double above = std::sqrt(look.power(bin + 1));
    const double offset = 2 * (above - below) / (below + 2 * at + above);
    // The greatest of k exponential values is about ln k + 0.3 times their mean.
    const double density = side_peak / (std::log(spectrum::cell_bins) + 0.3), size = look.size();
    return {(bin + offset) / size, (below * below + at * at + above * above) / size, density};
}

struct windowed_sum {
    cf64 amplitude; //!< at the middle
    double offset;  //!< of the tone from the frequency tried
};

//! Under a Hann window. The offset comes from a second sum, under the window's derivative.
windowed_sum sum_under_window(const stream_buffer& samples, std::int64_t from, int length,
                              double frequency)
{
    const cf64 step = phasor(-frequency), window_step = phasor(1.0 / length);
    cf64 turn = phasor(frequency * length / 2), window = 1, weighted, sloped;
    for (int n = 0; n < length; n++, turn *= step, window *= window_step) {
        const cf64 z = cf64(*samples.at(from + n)) * turn;
        weighted += (1 - window.real()) * z;
        sloped += window.imag() * z;
    }
    const double bins = abs2(weighted) > 0 ? -(sloped / weighted).imag() : 0;
    return {weighted / static_cast<double>(length), std::clamp(bins, -1.0, 1.0) / length};
}

tone_fit fit_tone(const stream_buffer& samples, std::int64_t from, std::int64_t to,
                  double frequency, double density)
{
    const auto length = static_cast<int>(to - from);
    frequency += sum_under_window(samples, from, length, frequency).offset;
    const windowed_sum closer = sum_under_window(samples, from, length, frequency);
    return {closer.amplitude, frequency + closer.offset, spectrum::noise_bins * density / length,
            static_cast<double>(from + to) / 2, length};
}

//! The start from which a tone of this frequency explains the most energy.
std::int64_t likeliest_start(const stream_buffer& samples, std::int64_t from, std::int64_t to,
                             double frequency)
{
    const cf64 step = phasor(frequency);
    cf64 turn = 1, total;
    double best = 0;
    std::int64_t start = from;
    for (std::int64_t n = to - 1; n >= from; n--, turn *= step) {
        total += cf64(*samples.at(n)) * turn;
        if (const auto length = static_cast<double>(to - n);
            length >= least_run && abs2(total) > best * length) {
            best = abs2(total) / length;
            start = n;
        }
    }
    return start;
}
} // namespace

std::vector<spectral_line> find_lines(spectrum& look)
{
    std::vector<spectral_line> lines;
    const int half = look.cells() / 2;
    for (int cell = -half; cell < half; cell++) {
        const float peak = look.peak(cell), limit = peak / line_ratio;
        if (!(std::max(side_bound(look, cell, -1), side_bound(look, cell, 1)) < limit) ||
            peak <= look.peak(cell - 1) || peak < look.peak(cell + 1))
            continue;
        float side = std::max(side_median(look, cell, -1), side_median(look, cell, 1));
        if (side < limit && std::abs(cell) <= look.core_cells())
            side = std::max(side, look.usual_peak());
        if (side < limit)
            lines.push_back(line_in(look, cell, side));
    }
    std::sort(lines.begin(), lines.end(),
              [](const auto& a, const auto& b) { return a.power > b.power; });
    return lines;
}

std::optional<tone_fit> measure_tone(const spectral_line& line, const stream_buffer& samples,
                                     std::int64_t from, std::int64_t to, bool pure)
{
    const std::int64_t begun = likeliest_start(samples, from, to, line.frequency);
    const tone_fit tone = fit_tone(samples, begun, to, line.frequency, line.density);

    // Seven quarters of the run, which overlap by half.
    constexpr int parts = 7;
    const int quarter = tone.length / 4;
    double scatter = 0;
    cf64 share;
    for (int i = 0; i < parts; i++) {
        const std::int64_t start = begun + i * quarter / 2;
        const cf64 expected = tone.at(static_cast<double>(start) + quarter / 2.0);
        share = sum_under_window(samples, start, quarter, tone.frequency).amplitude / expected;
        scatter += abs2(share - 1.0) / parts;
    }
    if (!(share.real() > 0.5 && scatter < (pure ? pure_scatter : greatest_scatter)))
        return std::nullopt;
    return tone;
}

} // namespace gr::sefdm::dsp
