// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/alignment/channel_inverse.h"

#include "dsp/common/names.h"

#include <algorithm>

namespace gr::sefdm::dsp
{

int alignment_reach(const waveform& w) { return std::max(w.symbol_len, 256); }

unit_channel normalised(const waveform& w, const channel_taps& channel, float noise_var)
{
    if (!(noise_var >= 0 && std::isfinite(noise_var)))
        refuse("noise_var is ", noise_var, "; it must be finite and 0 or more");
    const cvec& taps = channel.taps;
    double total = 0;
    for (std::size_t j = 0; j < taps.size(); j++) {
        if (!is_finite(taps[j]))
            refuse("taps[", j, "] is ", taps[j], "; taps must be finite");
        total += abs2(cf64(taps[j]));
    }
    if (total == 0)
        refuse("taps are ", taps.empty() ? "empty" : "all zero", "; at least one must be non-zero");

    const auto used = [](cf32 tap) { return tap != cf32(); };
    const auto begin = std::find_if(taps.begin(), taps.end(), used);
    const auto end = std::find_if(taps.rbegin(), taps.rend(), used).base();
    const long long first = channel.first + (begin - taps.begin()),
                    last = first + (end - begin) - 1;
    const int reach = alignment_reach(w);
    if (first < -reach || last > reach)
        refuse("taps span delays ", first, " to ", last, "; they must lie from ", -reach, " to ",
               reach);

    // Beyond 1e6 the inverse is as good as zero, and the cap keeps its square finite.
    unit_channel unit{{cvec(begin, end), static_cast<int>(first)},
                      static_cast<float>(std::min(noise_var / total, 1e6))};
    const double scale = 1 / std::sqrt(total);
    for (cf32& tap : unit.channel.taps)
        tap = cf32(cf64(tap) * scale);
    return unit;
}

channel_inverse::channel_inverse(int size) : d_fft(size), d_response(size), d_inverse(size) {}

void channel_inverse::set_channel(const channel_taps& unit_taps, float noise_var)
{
    constexpr float noise_weight = 3, least_divisor = 1e-3F;
    const int size = d_fft.size();
    std::fill_n(d_fft.time(), size, cf32());
    for (int j = 0; j < unit_taps.size(); j++)
        d_fft.time()[wrap(unit_taps.first + j, size)] += unit_taps.taps[j];
    d_fft.forward();
    std::copy_n(d_fft.freq(), size, d_response.begin());

    float weakest = least_divisor;
    for (const cf32 gain : d_response)
        weakest = std::min(weakest, abs2(gain));
    set_ridge(std::max(noise_weight * noise_var, least_divisor - weakest));
}

void channel_inverse::set_ridge(float ridge)
{
    d_ridge = ridge;
    const auto size = static_cast<float>(d_fft.size());
    for (std::size_t k = 0; k < d_response.size(); k++)
        d_inverse[k] = std::conj(d_response[k]) / (size * (abs2(d_response[k]) + ridge));
}

float channel_inverse::output_energy(const std::vector<float>& spectrum, float ridge) const
{
    float total = 0;
#pragma omp simd reduction(+ : total)
    for (std::size_t k = 0; k < spectrum.size(); k++) {
        const float gain = abs2(d_response[k]);
        total += spectrum[k] * gain / ((gain + ridge) * (gain + ridge));
    }
    return total / static_cast<float>(d_fft.size());
}

} // namespace gr::sefdm::dsp
