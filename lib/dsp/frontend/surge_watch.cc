// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/frontend/surge_watch.h"

#include "dsp/common/simd.h"

#include <array>

namespace gr::sefdm::dsp
{

namespace
{
//! Power is summed over cells of this many samples, at fixed positions in the stream.
constexpr int cell_len = 32;
//! Bounds the samples held, in a stream far faster than a slow waveform.
constexpr double longest_reach = 1 << 18;
//! I or Q of a Gaussian signal has a square of this many times its power once in 3e7 samples.
constexpr double surge_ratio = 16;
//! An impulse has this many times the power around it (15 dB), which leaves a margin for a poor
//! estimate of that power. Its flanks are blanked down to the lower ratio, without which a quarter
//! of the frames are lost to impulses of eight samples.
constexpr double impulse_ratio = 30, flank_ratio = 8;
//! What follows a surge is a new level if it has this many times the old one's power.
constexpr double onset_ratio = 2;
//! The power of silence decays to this and no further, so that it never becomes denormal.
constexpr double silence = 1e-80;

struct cell_measure {
    float mean_power, magnitude; //!< the second is that of the greatest I or Q
};

SEFDM_INLINE cell_measure measure(const cf32* x)
{
    using namespace simd;
    floats even{}, odd{}, high{}, low{};
    for (int k = 0; k < cell_len; k += 8) {
        const floats a = load(x + k), b = load(x + k + 4);
        even += a * a;
        odd += b * b;
        high = greater(high, greater(a, b));
        low = lesser(low, lesser(a, b));
    }
    high = greater<floats>(high, -low);
    high = greater<floats>(high, __builtin_shufflevector(high, high, 4, 5, 6, 7, 0, 1, 2, 3));
    high = greater<floats>(high, __builtin_shufflevector(high, high, 2, 3, 0, 1, 6, 7, 4, 5));
    const cf32 parts = total(even + odd);
    return {(parts.real() + parts.imag()) / cell_len, greater(high, swapped(high))[0]};
}

float magnitude_of(cf32 x) { return std::max(std::abs(x.real()), std::abs(x.imag())); }

//! The power of n samples, from the median of some of them, so that impulses do not count.
double typical_power(const cf32* x, int n)
{
    std::array<float, 31> powers{};
    const auto count = static_cast<long>(powers.size());
    for (long i = 0; i < count; i++)
        powers[i] = abs2(x[(i + 1) * (n - 1) / count]);
    std::nth_element(powers.begin(), powers.begin() + count / 2, powers.end());
    return powers[count / 2] / std::log(2.0);
}
} // namespace

surge_watch::surge_watch(const band_plan& plan, double oversampling, std::uint64_t& blanked)
    : d_blanked(blanked), d_reach(static_cast<int>(std::clamp(plan.block * oversampling / 4,
                                                              2.0 * cell_len, longest_reach))),
      d_weight(0.5 * cell_len / d_reach)
{
}

void surge_watch::restart(std::int64_t position, double power)
{
    d_cursor = position;
    d_power = power;
    d_onsets.reset();
}

SEFDM_INLINE bool surge_watch::calm(float magnitude) const
{
    return 1.0 * magnitude * magnitude <= surge_ratio * d_power;
}

// Closes the cell that starts at `from` if all its samples have been examined, and then each whole
// cell that has no surge. Every cell is summed here, so that it rounds alike however it arrived.
SEFDM_VECTORISED void surge_watch::pass_calm_cells(const stream_buffer& samples, std::int64_t from,
                                                   std::int64_t end)
{
    for (; from + cell_len <= end; from += cell_len) {
        const cell_measure cell = measure(samples.at(from));
        if (from == d_cursor && !calm(cell.magnitude))
            break;
        d_cursor = from + cell_len;
        d_power = (1 - d_weight) * d_power + (d_weight * cell.mean_power + silence);
    }
}

void surge_watch::advance(stream_buffer& samples, std::int64_t end)
{
    if (d_cursor % cell_len == 0)
        pass_calm_cells(samples, d_cursor, end);
    while (d_cursor < end) {
        if (!calm(magnitude_of(*samples.at(d_cursor)))) {
            if (d_cursor + d_reach > end)
                return;
            judge(samples.at(d_cursor));
        }
        if (++d_cursor % cell_len == 0)
            pass_calm_cells(samples, d_cursor - cell_len, end);
    }
}

void surge_watch::judge(cf32* x)
{
    const double after = typical_power(x, d_reach), level = std::max(d_power, after);
    // Noise below a converter's last bit is a few ones among zeros, and those are no impulses.
    const bool alone = after == 0 && x[-1] == cf32() && x[-2] == cf32();
    if (!alone && abs2(*x) > impulse_ratio * level) {
        int count = 1;
        while (count < d_reach / 2 && abs2(x[count]) > flank_ratio * level)
            count++;
        std::fill_n(x, count, cf32());
        d_blanked += count;
    } else if (alone || after > onset_ratio * d_power) {
        note_onset(d_cursor);
        d_power = std::max(after, abs2(*x) / surge_ratio);
    }
}

void surge_watch::note_onset(std::int64_t position)
{
    d_onsets = {d_onsets ? d_onsets->first : d_cursor, position};
}

} // namespace gr::sefdm::dsp
