// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/detection/band_choice.h"

#include <algorithm>

namespace gr::sefdm::dsp
{

namespace
{
constexpr int narrowest = 32;

//! For SEFDM this is alpha: the share of G's eigenvalues that are not close to zero.
double rank_share(const band_matrix& gram)
{
    double diagonal = 0, all = 0;
    for (int i = 0; i < gram.size; i++)
        diagonal += abs2(gram(i, i));
    for (const cf64 x : gram.values)
        all += abs2(x);
    return diagonal / (2 * all - diagonal);
}

//! A faded column meets as much of the interference as any other. Absent ones are past helping.
double weakest_column(const problem& p)
{
    double weakest = 1;
    for (const double energy : p.columns)
        if (energy > noise_floor)
            weakest = std::min(weakest, energy);
    return weakest;
}
} // namespace

void band_choice::choose(const problem& p, const axis& levels, double noise, int max_band,
                         bool fades)
{
    const int size = p.model->size();
    const bool real = levels.count == 1;
    const auto load = [&](int width) {
        d_gram.load(*p.model, size <= std::max(2 * narrowest, width * 3 / 2) ? size - 1 : width,
                    p.unit, real);
        d_mismatch = 0;
        d_margin = INFINITY;
        return !whole();
    };
    if (!load(narrowest))
        return;

    // Against interference of power m, decision feedback has an SNR of (alpha m)^-alpha. The
    // taper's own leak keeps it from gaining any more above 0.8.
    const double alpha = std::min(rank_share(d_gram), 0.8);
    const double spacing = levels.step * std::sqrt(levels.count);
    const double weakest = fades ? weakest_column(p) : 1;
    const double tolerable = weakest * std::pow(safe_margin / spacing, -2 / alpha) / alpha;
    d_mismatch = taper();
    // A matrix that is not SEFDM's may hold anything outside the band.
    const double measured = probe(p, real);
    const double excess = d_mismatch / std::max(tolerable, noise / 4);
    const double wanted =
        measured > 4 * d_mismatch + std::max(tolerable, noise / 4) ? size : narrowest * excess;
    if (wanted > narrowest && max_band > narrowest) {
        if (!load(8 * static_cast<int>(std::ceil(std::min<double>(wanted, max_band) / 8))))
            return;
        d_mismatch = taper();
    }
    d_margin = spacing * std::pow(alpha * d_mismatch / weakest, -alpha / 2);
}

double band_choice::taper()
{
    const int width = d_gram.width;
    if (static_cast<int>(d_window.size()) != width + 1) {
        d_window.resize(width + 1);
        for (int lag = 0; lag <= width; lag++) {
            const double x = 0.8 * lag / width; // the last fifth of the window is too small to keep
            d_window[lag] = (1 - x) * std::cos(pi * x) + std::sin(pi * x) / pi;
        }
    }
    double removed = 0;
    for (int i = 0; i < d_gram.size; i++) {
        cf64* row = &d_gram(i, i);
        for (int lag = 1; lag <= width; lag++) {
            removed += abs2(row[lag] * (1 - d_window[lag]));
            row[lag] *= d_window[lag];
        }
    }
    // Both triangles, and about as much again in tails that fall as 1/k.
    return 4 * removed / d_gram.size;
}

//! The mismatch as one vector of random signs meets it.
double band_choice::probe(const problem& p, bool real)
{
    const int size = d_gram.size;
    d_signs.resize(size);
    d_response.resize(size);
    std::uint32_t state = 1;
    for (cf32& sign : d_signs)
        sign = (state = state * 1664525U + 1013904223U) >> 31 ? 1 : -1;
    p.model->apply(d_signs.data(), d_response.data());
    double total = 0;
    for (int i = 0; i < size; i++) {
        cf64 error = cf64(d_response[i]) / p.unit;
        for (int j = std::max(0, i - d_gram.width); j < i; j++)
            error -= std::conj(d_gram(j, i)) * static_cast<double>(d_signs[j].real());
        for (int j = i; j < std::min(size, i + d_gram.width + 1); j++)
            error -= d_gram(i, j) * static_cast<double>(d_signs[j].real());
        total += real ? error.real() * error.real() : abs2(error);
    }
    return total / size;
}

} // namespace gr::sefdm::dsp
