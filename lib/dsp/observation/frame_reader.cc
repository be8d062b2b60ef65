// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/observation/frame_reader.h"

#include "dsp/common/kaiser_sinc.h"
#include "dsp/common/long_sums.h"

#include <algorithm>
#include <array>
#include <cstring>

namespace gr::sefdm::dsp
{

namespace
{
//! Errors stay 45 dB down over four fifths of the band, and a step is 1/256 of a sample.
constexpr int interpolator_len = 16, interpolator_steps = 256;
using interpolator = std::array<float, interpolator_len>;

//! Kaiser-windowed sincs for x[n + step / steps], from x[n - 7] to x[n + 8].
const interpolator& interpolator_for(int step)
{
    static const auto all = [] {
        constexpr double beta = 5, reach = interpolator_len / 2.0;
        std::array<interpolator, interpolator_steps> table{};
        for (int s = 1; s < interpolator_steps; s++)
            for (int i = 0; i < interpolator_len; i++) {
                const double t = i + 1 - reach - static_cast<double>(s) / interpolator_steps;
                table[s][i] = static_cast<float>(kaiser_sinc(t, reach, beta));
            }
        return table;
    }();
    return all[step];
}

SEFDM_VECTORISED void interpolate(const interpolator& taps, const cf32* x, cf32* out, long n)
{
    const auto* p = reinterpret_cast<const float*>(x);
    auto* o = reinterpret_cast<float*>(out);
#pragma omp simd
    for (long k = 0; k < 2 * n; k++) {
        float total = 0;
        for (long i = 0; i < interpolator_len; i++)
            total += taps[i] * p[k + 2 * i];
        o[k] = total;
    }
}
SEFDM_VECTORISED void subtract(const cf32* x, cf32 offset, cf32* out, int n)
{
    for (int k = 0; k < n; k++)
        out[k] = x[k] - offset;
}

//! But for a delay.
bool changes_nothing(const frame_corrections& fixed, const drift& now)
{
    return fixed.cfo == 0 && fixed.gain == 1 && fixed.dc == cf32() && fixed.leak == cf32() &&
           now.phase == 0 && now.frequency == 0 && now.level == 0 && now.leak == cf32();
}

//! Growing and shrinking a buffer for every window would fill it with zeros each time.
cf32* at_least(cvec& buffer, int len)
{
    if (static_cast<int>(buffer.size()) < len)
        buffer.resize(len);
    return buffer.data();
}

} // namespace

const cf32* frame_reader::fetch(int from, int len)
{
    const int first = std::max(from, samples.begin), last = std::min(from + len, samples.end);
    if (first == from && last == from + len)
        return samples.data + (from - samples.begin);
    std::fill_n(at_least(d_padded, len), len, corrections.dc);
    if (first < last)
        std::copy_n(samples.data + (first - samples.begin), last - first, &d_padded[first - from]);
    return d_padded.data();
}

void frame_reader::derotate(const cf32* x, cf32 dc, int position, const drift& now, cf32* out,
                            int len) const
{
    constexpr double widest_level = 7; // nepers: 60 dB
    const double turns = corrections.cfo * (position + now.delay - corrections.origin) +
                         now.phase / (2 * pi) - now.frequency * len / 2;
    const double gain =
        corrections.gain * std::exp(-std::clamp(now.level, -widest_level, widest_level));
    rotate(x, dc, gain * phasor(-turns), -(corrections.cfo + now.frequency), out, len);
}

const cf32* frame_reader::read(int position, int len, const drift& now)
{
    const long long steps = std::llround(interpolator_steps * (corrections.delay + now.delay));
    const int fraction = wrap(steps, interpolator_steps);
    const int from = position + static_cast<int>((steps - fraction) / interpolator_steps);

    if (fraction == 0 && changes_nothing(corrections, now)) // as on a simulator's given channel
        return fetch(from, len);

    at_least(d_window, len);
    if (fraction == 0) {
        derotate(fetch(from, len), corrections.dc, position, now, d_window.data(), len);
    } else {
        // DC comes off first, since the interpolator's gain at DC is not exactly 1.
        const int span = len + interpolator_len - 1;
        const cf32* x = fetch(from + 1 - interpolator_len / 2, span);
        subtract(x, corrections.dc, at_least(d_padded, span), span);
        interpolate(interpolator_for(fraction), d_padded.data(), d_window.data(), len);
        derotate(d_window.data(), 0, position, now, d_window.data(), len);
    }
    if (const cf32 leak = corrections.leak + now.leak; leak != cf32())
        subtract(d_window.data(), leak, d_window.data(), len);
    return d_window.data();
}

const cf32* frame_reader::dc_shape(int position, int len, const drift& now)
{
    derotate(at_least(d_zeros, len), -1, position, now, at_least(d_dc_shape, len), len);
    return d_dc_shape.data();
}

double frame_reader::mean_power(int len)
{
    const auto part = [this](int start, int count) {
        return energy(fetch(start, count), count, corrections.dc);
    };
    const double total = in_pieces(len, part).real();
    return total * corrections.gain * corrections.gain / len;
}

} // namespace gr::sefdm::dsp
