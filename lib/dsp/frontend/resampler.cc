// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/frontend/resampler.h"

#include "dsp/common/kaiser_sinc.h"
#include "dsp/common/names.h"
#include "dsp/common/simd.h"

#include <tuple>
#include <utility>

namespace gr::sefdm::dsp
{

namespace
{
//! Kaiser's formulas for a stop band 80 dB down: the window's shape, and its length in samples
//! times the width of the transition in cycles a sample.
constexpr double kaiser_beta = 7.86, span_by_transition = 5.02;
//! Filters for each sample at the lower rate. A straight line between two errs by under -80 dB.
constexpr double phases_a_sample = 128;
//! Inputs taken at a time, so that they stay in the cache and the memory held is bounded.
constexpr std::size_t piece = 2048;

//! The simplest fraction that equals x to a double's precision, with terms that fit in 31 bits.
std::pair<std::int64_t, std::int64_t> as_fraction(double x)
{
    constexpr double largest_term = 0x1p31, tolerance = 1e-14;
    double top = std::floor(x), bottom = 1, last_top = 1, last_bottom = 0;
    for (double rest = x - top; std::abs(top - x * bottom) > tolerance * top && rest > 0;) {
        const double whole = std::floor(1 / rest);
        rest = 1 / rest - whole;
        if (std::max(whole * top + last_top, whole * bottom + last_bottom) >= largest_term)
            break;
        last_top = std::exchange(top, whole * top + last_top);
        last_bottom = std::exchange(bottom, whole * bottom + last_bottom);
    }
    return {static_cast<std::int64_t>(top), static_cast<std::int64_t>(bottom)};
}

//! floor((n times + plus) / over), where n times would not fit.
std::int64_t scaled(std::int64_t n, std::int64_t times, std::int64_t plus, std::int64_t over)
{
    const std::int64_t rest = (n % over + over) % over;
    return (n - rest) / over * times + (rest * times + plus) / over;
}

SEFDM_VECTORISED void split(const cf32* x, float* re, float* im, std::size_t n)
{
    const auto* parts = reinterpret_cast<const float*>(x);
#pragma omp simd
    for (std::size_t i = 0; i < n; i++) {
        re[i] = parts[2 * i];
        im[i] = parts[2 * i + 1];
    }
}
} // namespace

resampler::resampler(double in_rate, double out_rate, double passband)
{
    for (const auto& [name, rate] : {std::pair{"in_rate", in_rate}, {"out_rate", out_rate}})
        if (!(rate > 0 && std::isfinite(rate)))
            refuse(name, " is ", rate, "; it must be a positive number of samples a second");
    if (std::max(in_rate / out_rate, out_rate / in_rate) > max_ratio)
        refuse("in_rate is ", in_rate, " and out_rate is ", out_rate,
               "; they must be within a factor of ", max_ratio);
    require_range("passband", passband, 0.0, max_passband);
    std::tie(d_up, d_down) = as_fraction(out_rate / in_rate);
    if (active())
        design(passband);
    restart();
}

void resampler::design(double passband)
{
    const double cutoff = std::min(1.0, static_cast<double>(d_up) / static_cast<double>(d_down));
    const double span = span_by_transition / (1 - passband) / cutoff;
    d_taps = simd::lanes * static_cast<int>(std::ceil(span / simd::lanes));
    d_phases = static_cast<int>(std::ceil(phases_a_sample * cutoff));
    d_filters.resize(static_cast<std::size_t>(d_phases + 1) * d_taps);
    const double half = lookahead();
    for (int phase = 0; phase <= d_phases; phase++)
        for (int j = 0; j < d_taps; j++) {
            const double t = j + 1 - half - static_cast<double>(phase) / d_phases;
            d_filters[static_cast<std::size_t>(phase) * d_taps + j] =
                static_cast<float>(kaiser_sinc(t, half, kaiser_beta, cutoff));
        }
}

void resampler::restart()
{
    d_re.assign(std::max(lookahead() - 1, 0), 0);
    d_im = d_re;
    d_first = d_fraction = 0;
}

void resampler::process(const cf32* in, std::size_t n, cvec& out)
{
    if (!active()) {
        out.insert(out.end(), in, in + n);
        return;
    }
    for (std::size_t done = 0; done < n; done += piece) {
        const std::size_t count = std::min(piece, n - done), held = d_re.size();
        d_re.resize(held + count);
        d_im.resize(held + count);
        split(in + done, &d_re[held], &d_im[held], count);
        emit(out);
    }
}

void resampler::flush(cvec& out)
{
    const cvec zeros(lookahead());
    process(zeros.data(), zeros.size(), out);
    restart();
}

//! n outputs, the first of them `fraction` / up of a sample after the middle of its taps.
SEFDM_VECTORISED void resampler::interpolate(const float* re, const float* im,
                                             std::int64_t fraction, cf32* out, std::int64_t n) const
{
    using namespace simd;
    const float* filters = d_filters.data();
    const int taps = d_taps;
    const std::int64_t up = d_up, whole_step = d_down / up, fraction_step = d_down % up;
    const double to_phase = static_cast<double>(d_phases) / static_cast<double>(up);
    for (std::int64_t k = 0; k < n; k++) {
        const double phase = static_cast<double>(fraction) * to_phase;
        const auto row = static_cast<std::ptrdiff_t>(phase);
        const auto between = static_cast<float>(phase - static_cast<double>(row));
        const float* filter = filters + row * taps;
        floats sum_re{}, sum_im{};
        for (int j = 0; j < taps; j += lanes) {
            const floats before = load(filter + j);
            const floats weights = before + between * (load(filter + taps + j) - before);
            sum_re += weights * load(re + j);
            sum_im += weights * load(im + j);
        }
        out[k] = total(__builtin_shufflevector(sum_re, sum_im, 0, 8, 1, 9, 4, 12, 5, 13) +
                       __builtin_shufflevector(sum_re, sum_im, 2, 10, 3, 11, 6, 14, 7, 15));
        fraction += fraction_step;
        const std::int64_t carry = fraction >= up ? 1 : 0;
        fraction -= carry * up;
        re += whole_step + carry;
        im += whole_step + carry;
    }
}

void resampler::emit(cvec& out)
{
    const std::int64_t starts = static_cast<std::int64_t>(d_re.size()) - d_taps - d_first + 1;
    if (starts <= 0)
        return;
    const std::int64_t n = ceil_div(starts * d_up - d_fraction, d_down);
    out.resize(out.size() + n);
    interpolate(&d_re[d_first], &d_im[d_first], d_fraction, &out[out.size() - n], n);
    d_fraction += n * d_down;
    d_first += d_fraction / d_up;
    d_fraction %= d_up;
    if (d_first >= d_taps) {
        d_re.erase(d_re.begin(), d_re.begin() + d_first);
        d_im.erase(d_im.begin(), d_im.begin() + d_first);
        d_first = 0;
    }
}

std::int64_t resampler::output_len(std::int64_t n) const
{
    return scaled(n, d_up, d_down - 1, d_down);
}

std::int64_t resampler::input_at(std::int64_t k) const { return scaled(k, d_down, d_up / 2, d_up); }

} // namespace gr::sefdm::dsp
