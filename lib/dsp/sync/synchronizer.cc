// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/sync/synchronizer.h"

#include "dsp/common/names.h"
#include "dsp/common/stream_buffer.h"
#include "dsp/sync/preamble_matcher.h"
#include "dsp/sync/repetition_gate.h"

#include <optional>
#include <utility>

namespace gr::sefdm::dsp
{

namespace
{
constexpr int min_half = 8, max_half = 1 << 16;
constexpr double sure_evidence = 28, eager_evidence = 14, least_repetition = 4.5;

//! The preamble's first half, at unit power.
cvec checked_half(const cvec& preamble)
{
    const std::size_t half = preamble.size() / 2;
    if (preamble.size() % 2 != 0 || half < min_half || half > max_half)
        refuse("preamble has ", preamble.size(), " samples; it must have an even number from ",
               2 * min_half, " to ", 2 * max_half);
    double power = 0, difference = 0;
    for (std::size_t n = 0; n < half; n++) {
        power += abs2(cf64(preamble[n]));
        difference += abs2(cf64(preamble[n] - preamble[n + half]));
    }
    if (!(power > 0 && std::isfinite(power + difference)))
        refuse("preamble must be finite and not all zero");
    if (difference > 1e-3 * power)
        refuse("preamble must be two identical halves");
    cvec unit(half);
    rotate(preamble.data(), 0, std::sqrt(half / power), 0, unit.data(), half);
    return unit;
}

double checked_cfo_bins(double max_cfo, int half_len)
{
    if (!(max_cfo <= 0.5))
        refuse("max_cfo is ", max_cfo, "; it must be at most 0.5 cycles a sample");
    return max_cfo < 0 ? std::min(4.0, half_len / 4.0) : max_cfo * half_len;
}

//! The most samples that can be summed into one while the band, at any offset, still passes.
int decimation_for(int half_len, bin_range band, double max_cfo_bins)
{
    if (band.size() < 4)
        refuse("preamble is a tone or little more; it must fill at least 4 bins of a half");
    const double edge = std::max(-band.low, band.high) + max_cfo_bins;
    int factor = std::max(1, static_cast<int>(std::min(0.35 / edge, 1.0 / 16) * half_len));
    while (half_len % factor != 0)
        factor--;
    return factor;
}

void decimate(const cf32* x, int factor, cf32* out, std::size_t n)
{
    for (std::size_t k = 0; k < n; k++) {
        cf32 total;
        for (int i = 0; i < factor; i++)
            total += *x++;
        out[k] = total;
    }
}

//! Whatever the channel, two halves differ by a turn, a constant and noise. Spoils the second.
double noise_between(cf32* halves, int len, cf64 turn)
{
    cf32* difference = halves + len;
    add_scaled(cf32(-turn), halves, difference, len);
    return (energy(difference, len) - abs2(cf64(sum(difference, len))) / len) / (2 * len - 2);
}

cvec decimated(const cvec& x, int factor)
{
    cvec out(x.size() / factor);
    decimate(x.data(), factor, out.data(), out.size());
    return out;
}
} // namespace

/*!
 * The gate and the matcher run on the stream summed down to the preamble's band, which is what
 * lets a narrow signal be found below the noise of the whole band. Positions in `narrow` and
 * `wide` count from the last flush.
 */
struct synchronizer::impl {
    impl(const cvec& preamble, double max_cfo, bool is_eager)
        : eager(is_eager), known(checked_half(preamble)), wide_half(static_cast<int>(known.size())),
          known_rms(std::abs(dot(known.data(), preamble.data(), known.size())) /
                    static_cast<float>(wide_half)),
          band(occupied_bins(known)), max_cfo_bins(checked_cfo_bins(max_cfo, wide_half)),
          factor(decimation_for(wide_half, band, max_cfo_bins)), half(wide_half / factor),
          gate(half), matcher(decimated(known, factor), band, max_cfo_bins), scratch(2 * wide_half)
    {
        restart();
    }

    // How far the search reaches around the gate's window, in narrow samples.
    int behind() const { return 2 * half + 4; }
    int ahead() const { return 7 * half / 2 + gate.step() + 4; }
    //! How long a detection waits in case a better one overlaps it.
    int hold() const { return eager ? 0 : 2 * half + behind(); }
    const stream_buffer& band_limited() const { return factor > 1 ? narrow : wide; }

    void restart()
    {
        const int silence = behind() + half;
        wide.restart(-silence * factor);
        std::fill_n(wide.extend(silence * factor), silence * factor, cf32());
        narrow.restart(-silence);
        gate = repetition_gate(half);
        window = -(repetition_gate::parts - 1) * gate.step();
        held.reset();
        revisit.reset();
        peak = 0;
        last_start = -silence;
        last_evidence = 0;
    }

    void scan(std::vector<detection>& found)
    {
        if (factor > 1) {
            const std::int64_t from = narrow.end(), count = wide.end() / factor - from;
            decimate(wide.at(from * factor), factor, narrow.extend(count), count);
        }
        const stream_buffer& x = band_limited();
        const int step = gate.step(), last_part = (repetition_gate::parts - 1) * step;
        for (const std::int64_t stop = x.end() - ahead(); window <= stop; window += step) {
            const float metric = gate.advance(x.at(window + last_part));
            if (revisit && window >= *revisit + half / 4)
                confirm(*std::exchange(revisit, std::nullopt), found);
            if (metric > peak && window >= last_start) {
                peak = metric;
                peak_at = window;
            } else if (peak > 0 && window - peak_at >= half / 4) {
                peak = 0;
                confirm(peak_at, found);
            }
        }
        if (window >= last_start + hold())
            release(found);
        wide.release((window - behind()) * factor);
        narrow.release(window - behind());
    }

    void confirm(std::int64_t near, std::vector<detection>& found)
    {
        const stream_buffer& x = band_limited();
        const preamble_match rough = matcher.match(x.at(near), least_repetition);
        const double least_likeness = std::min(12.0, 0.35 * band.size());
        if (rough.likeness < least_likeness / 2)
            return;
        // The lag is known only modulo a half, and half a preamble matches too. A prefix makes
        // the gate's peak early rather than late.
        const auto nearest = [this](int lag) { return lag > 7 * half / 10 ? lag - half : lag; };
        std::int64_t start = near + nearest(rough.lag);
        preamble_match best = matcher.match(x.at(start), least_repetition);
        if (best.lag > 1 && best.lag < half - 1) { // the rough window held too little of it
            start = near + nearest(wrap(start - near + best.lag, half));
            best = matcher.match(x.at(start), least_repetition);
        }
        const double enough = std::max(least_repetition, best.repetition / 2);
        // Several whole matches in a row are a frame cut off in its preamble, then a real one.
        const auto whole = [&](const preamble_match& match) {
            return match.alike > 0.8 && match.likeness >= least_likeness;
        };
        if (const auto later = matcher.match(x.at(start + half), enough);
            later.evidence() > best.evidence() || whole(later)) {
            revisit = start + half; // once the samples after it have come
            return;
        }
        const auto earlier =
            whole(best) ? preamble_match() : matcher.match(x.at(start - half), enough);
        if (earlier.evidence() > best.evidence()) {
            best = earlier;
            start -= half;
        }
        // A window that starts in the prefix matches fully: only its lag shows that it is early.
        if (best.evidence() >= eager_evidence && best.lag > 1 && best.lag <= 2 * half / 3) {
            const auto later = matcher.match(x.at(start + best.lag), least_repetition);
            if (later.evidence() > 0.99 * best.evidence() && wrap(later.lag + 1, half) <= 2) {
                start += best.lag;
                best = later;
            }
        }
        const bool sure = best.evidence() >= sure_evidence && best.likeness >= least_likeness;
        const bool possible =
            eager && best.evidence() >= eager_evidence && best.likeness >= least_likeness / 2;
        if (!(sure || possible))
            return;
        // Preambles cannot overlap, but a false one must not hide the real one behind it.
        const bool overlaps = start < last_start + 2 * half - 2;
        if (start <= last_start || (overlaps && best.evidence() <= last_evidence))
            return;
        last_start = start;
        last_evidence = best.evidence();
        if (!overlaps)
            release(found);
        held = measure(start * factor, best.cfo_bins / wide_half);
        held->sure = sure;
        if (sure)
            gate.learn_noise(narrow_noise(start, best.cfo_bins));
        if (eager)
            release(found);
    }

    void release(std::vector<detection>& found)
    {
        if (held)
            found.push_back(*held);
        held.reset();
    }

    double narrow_noise(std::int64_t start, double cfo_bins)
    {
        std::copy_n(band_limited().at(start), 2 * half, scratch.data());
        return noise_between(scratch.data(), half, phasor(cfo_bins));
    }

    //! Fine timing, amplitude and SNR, at the full rate. DC is fitted along with the preamble.
    detection measure(std::int64_t start, double cfo)
    {
        const int len = wide_half, reach = 2 * factor;
        const auto count = static_cast<float>(2 * len);
        const cf64 turn = phasor(cfo * len);
        cf32* expected = scratch.data();
        rotate(known.data(), 0, 1, cfo, expected, len);
        rotate(expected, 0, turn, 0, expected + len, len);
        const cf32 mean = sum(expected, 2 * len) / count;
        rotate(expected, mean, 1, 0, expected, 2 * len);
        cf64 best;
        std::int64_t index = start;
        for (std::int64_t n = start - reach; n <= start + reach; n++) {
            const cf64 match(dot(expected, wide.at(n), 2 * len));
            if (abs2(match) > abs2(best)) {
                best = match;
                index = n;
            }
        }
        const cf32 gain(best / (count * std::max(1.0 - abs2(mean), 1e-3)));

        cf32* y = scratch.data();
        const cf32 dc = sum(wide.at(index), 2 * len) / count - gain * mean;
        rotate(wide.at(index), dc, 1, 0, y, 2 * len);
        const double power = energy(y, 2 * len) / count;
        const double noise = std::max(noise_between(y, len, turn), 1e-6 * power);
        return {origin + index, cfo, std::abs(gain) / known_rms,
                static_cast<float>(10 * std::log10(std::max(power / noise - 1, 1e-3)))};
    }

    const bool eager;
    const cvec known;
    const int wide_half;
    const float known_rms;
    const bin_range band;
    const double max_cfo_bins;
    const int factor, half;
    repetition_gate gate;
    preamble_matcher matcher;
    cvec scratch;

    stream_buffer wide, narrow;
    std::int64_t origin = 0; //!< the stream's position at the last flush
    std::int64_t window = 0; //!< where the gate's next window starts
    std::int64_t last_start = 0, peak_at = 0;
    std::optional<std::int64_t> revisit;
    std::optional<detection> held;
    float peak = 0;
    double last_evidence = 0;
};

synchronizer::synchronizer(const cvec& preamble, double max_cfo, bool eager)
    : d_impl(std::make_unique<impl>(preamble, max_cfo, eager))
{
}

synchronizer::~synchronizer() = default;

void synchronizer::push(const cf32* samples, std::size_t n, std::vector<detection>& found)
{
    constexpr std::size_t piece = 4096;
    for (std::size_t done = 0; done < n; done += piece) {
        const std::size_t count = std::min(piece, n - done);
        std::copy_n(samples + done, count, d_impl->wide.extend(count));
        d_impl->scan(found);
    }
}

void synchronizer::flush(std::vector<detection>& found)
{
    const std::int64_t end = d_impl->origin + d_impl->wide.end();
    const cvec silence(latency());
    push(silence.data(), silence.size(), found);
    while (!found.empty() && found.back().index >= end)
        found.pop_back();
    d_impl->origin = end;
    d_impl->restart();
}

std::int64_t synchronizer::settled() const
{
    const int lag = std::max(d_impl->behind(), d_impl->hold() + 3);
    return d_impl->origin + (d_impl->window - lag) * d_impl->factor;
}

int synchronizer::latency() const
{
    return (std::max(d_impl->behind(), d_impl->hold() + 3) + d_impl->ahead() + 1) * d_impl->factor;
}

} // namespace gr::sefdm::dsp
