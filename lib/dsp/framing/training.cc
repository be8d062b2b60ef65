// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/framing/training.h"

#include "dsp/common/fft.h"

#include <algorithm>

namespace gr::sefdm::dsp
{

namespace
{
int least_prime_from(int n)
{
    for (;; n++) {
        int divisor = 2;
        while (divisor * divisor <= n && n % divisor != 0)
            divisor++;
        if (divisor * divisor > n)
            return n;
    }
}

//! `len` samples of `count` tones, spaced 1 / len around a gap. Tone i has phase turns(i).
template <typename Phase>
cvec tones(const waveform& w, int len, int count, int gap, Phase turns)
{
    fft transform(len);
    const double amplitude = std::sqrt(static_cast<double>(w.subcarriers) / w.symbol_len / count);
    waveform comb;
    comb.subcarriers = count;
    comb.dc_gap = gap;
    for (int i = 0; i < count; i++)
        transform.freq()[wrap(comb.bin(i), len)] = cf32(amplitude * phasor(turns(i)));
    transform.inverse();
    return {transform.time(), transform.time() + len};
}
} // namespace

int gap_bins(const waveform& w, int len, int most)
{
    return w.dc_gap == 0 ? 0 : std::min(w.dc_gap * len / (2 * w.dft_len()) * 2 + 1, most);
}

cvec pilot_points(const waveform& w)
{
    // Subcarrier i peaks at (0.1 + 0.8 i / N) Q. Energy in the V - Q samples that are never sent
    // would show as small elements of Gamma p, which the one-tap receiver divides by.
    cvec points(w.subcarriers);
    for (int i = 0; i < w.subcarriers; i++)
        points[i] = cf32(phasor(-w.effective_alpha() * i * (0.1 + 0.4 * (i + 1) / w.subcarriers)));
    return points;
}

cvec preamble_samples(const waveform& w)
{
    constexpr int min_tones = 8, min_half = 64, max_half = 8192;
    const int q = w.symbol_len, v = w.dft_len();
    const auto tones_in = [&](int half) { return (2 * w.subcarriers * half + v) / (2 * v); };
    int half = q;
    while (half < min_half || (tones_in(half) < min_tones && half + q <= max_half))
        half += q;
    // Alltop's cubic phases: unlike a chirp, no shift in frequency looks like a shift in time.
    const int count = std::max(tones_in(half), min_tones), prime = least_prime_from(count);
    const cvec one = tones(w, half, count, gap_bins(w, half, half - count), [prime](long long i) {
        return static_cast<double>(i * i * i % prime) / prime;
    });
    cvec both = one;
    both.insert(both.end(), one.begin(), one.end());
    return both;
}

cvec sounding_samples(const waveform& w)
{
    const int width = w.sounding_width != 0 ? w.sounding_width : w.symbol_len;
    const int gap = gap_bins(w, w.symbol_len, width - 1), count = width - gap;
    return tones(w, w.symbol_len, count, gap, [count](double i) { return -i * i / (2 * count); });
}

} // namespace gr::sefdm::dsp
