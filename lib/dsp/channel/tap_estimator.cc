// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/channel/tap_estimator.h"

#include "dsp/common/names.h"

#include <algorithm>

namespace gr::sefdm::dsp
{

namespace
{
constexpr int max_window = 1100, max_taps = 192;
//! What single-precision correlations can resolve, as a share of the signal's energy.
constexpr double resolution = 1e-6;

int checked_size(int first, int last)
{
    const long long size = static_cast<long long>(last) - first + 1;
    require_range<long long>("the delay window's length", size, 1, max_window);
    return static_cast<int>(size);
}

//! What one call of add() contributes to X^H X.
struct gram_update {
    planar::row column; //!< the first; each next one gains a sample and loses one
    planar::row gained, lost;
    planar::row leak; //!< X^H times the nuisance, which is projected out
    const cf64* leak_gains;
};

SEFDM_VECTORISED void update_gram(const gram_update& update, bool empty, int size,
                                  const planar::matrix& gram)
{
    const auto [column, gained, lost, leak, leak_gains] = update;
    for (int b = 0; b < size; b++) {
        const planar::row out = gram[b];
        const cf64 in = std::conj(gained.get(b)), gone = -std::conj(lost.get(b));
        const cf64 leaked = -leak_gains[b];
        for (int k = 0; k < size - b; k += 4) {
            const simd::four values = column.load(k);
            out.store(k, plus(empty ? values : values + out.load(k), leaked, leak.load(b + k)));
            column.store(k, plus(plus(values, in, gained.load(b + k)), gone, lost.load(b + k)));
        }
    }
}

/*!
 * Makes row k of `factor`, which holds the Gram column of tap `best`, into the Cholesky factor's.
 * Then takes that tap out of the correlation (`left`) and the energy (`room`) of each in `taps`.
 */
SEFDM_VECTORISED void eliminate(const planar::matrix& factor, int k, int best, double scale,
                                std::pair<int, int> taps, planar::row left, double* room,
                                cf64* gains)
{
    const planar::row column = factor[k];
    for (int j = 0; j < k; j++)
        gains[j] = -std::conj(factor[j].get(best));
    const cf64 weight = -scale * left.get(best);
    for (int a = taps.first; a < taps.second; a += 4) {
        simd::four even = column.load(a), odd;
        for (int j = 1; j < k; j += 2) {
            even = plus(even, gains[j - 1], factor[j - 1].load(a));
            odd = plus(odd, gains[j], factor[j].load(a));
        }
        if (k % 2 != 0)
            odd = plus(odd, gains[k - 1], factor[k - 1].load(a));
        const simd::four values = scale * (even + odd);
        const simd::doubles rest = simd::load(room + a) - power(values);
        column.store(a, values);
        simd::store(rest > 0 ? rest : 0, room + a);
        left.store(a, plus(left.load(a), weight, values));
    }
}

//! The tap that would explain the most energy. `gains` receives how much each would.
SEFDM_VECTORISED int best_tap(planar::row left, const double* room, double ridge, int size,
                              double* gains)
{
    for (int a = 0; a < size; a += 4)
        simd::store(power(left.load(a)) / (simd::load(room + a) + ridge), gains + a);
    return static_cast<int>(std::max_element(gains, gains + size) - gains);
}
} // namespace

tap_estimator::tap_estimator(int first, int last)
    : d_first(first), d_size(checked_size(first, last)),
      d_fft(fft::fast_size(std::max(256, 4 * d_size))), d_gram(d_size, d_size), d_rows(4, d_size),
      d_factor(std::min(d_size, max_taps), d_size), d_cross(d_size), d_nuisance_cross(d_size),
      d_lags(3 * d_size), d_spectrum(d_fft.size()), d_sums(3 * d_fft.size()), d_work(d_size)
{
}

void tap_estimator::reset()
{
    d_empty = true;
    std::fill(d_cross.begin(), d_cross.end(), cf64());
    std::fill(d_nuisance_cross.begin(), d_nuisance_cross.end(), cf64());
    d_nuisance_weight = 0;
    d_energy = d_count = 0;
}

void tap_estimator::copy_from(const tap_estimator& other)
{
    d_gram = other.d_gram;
    d_empty = other.d_empty;
    d_cross = other.d_cross;
    d_energy = other.d_energy;
    d_count = other.d_count;
}

void tap_estimator::forget(double factor)
{
    for (int b = 0; b < d_size; b++) {
        for (int k = 0; k < d_size - b; k += 4)
            d_gram[b].store(k, factor * d_gram[b].load(k));
        d_cross[b] *= factor;
    }
    d_energy *= factor;
    d_count *= factor;
}

// d_lags[i * size + a] = sum over k of conj(x[k - first - a]) signals[i][k], by overlap-save.
void tap_estimator::correlate(const cf32* x, int n, const cf32* const* signals, int count)
{
    const int m = d_fft.size(), last = d_first + d_size - 1, stride = m - d_size + 1;
    std::fill_n(d_sums.begin(), count * m, cf32());
    for (int start = 0; start < n; start += stride) {
        const int len = std::min(stride, n - start);
        d_fft.load(x + start - last, len + d_size - 1);
        d_fft.forward();
        std::copy_n(d_fft.freq(), m, d_spectrum.begin());
        for (int i = 0; i < count; i++) {
            d_fft.load(signals[i] + start, len);
            d_fft.forward();
            multiply_conj(d_fft.freq(), d_spectrum.data(), d_fft.freq(), m);
            add_scaled(1.0F / static_cast<float>(m), d_fft.freq(), &d_sums[i * m], m);
        }
    }
    for (int i = 0; i < count; i++) {
        std::copy_n(&d_sums[i * m], m, d_fft.freq());
        d_fft.inverse();
        for (int a = 0; a < d_size; a++)
            d_lags[i * d_size + a] = std::conj(d_fft.time()[d_size - 1 - a]);
    }
}

void tap_estimator::add(const cf32* x, const cf32* y, int n, const cf32* nuisance)
{
    if (n <= 0)
        return;
    const cf32* signals[] = {x - d_first, y, nuisance};
    correlate(x, n, signals, nuisance ? 3 : 2);
    const cf64 *cross = &d_lags[d_size], *leak = cross + d_size;
    for (int a = 0; a < d_size; a++)
        d_cross[a] += cross[a];
    d_energy += energy(y, n);
    d_count += n;

    // The nuisance is projected out of this stretch, and recovered once the taps are known.
    const double nuisance_energy = nuisance ? energy(nuisance, n) : 0;
    if (nuisance_energy > 0) {
        d_nuisance_weight = cf64(dot(nuisance, y, n)) / nuisance_energy;
        for (int a = 0; a < d_size; a++) {
            d_nuisance_cross[a] = std::conj(leak[a]) * (1 / nuisance_energy);
            d_cross[a] -= d_nuisance_weight * leak[a];
        }
        d_energy -= abs2(d_nuisance_weight) * nuisance_energy;
        d_count--;
    }
    add_gram(x, n, nuisance_energy > 0);
}

void tap_estimator::add_gram(const cf32* x, int n, bool with_nuisance)
{
    d_rows.clear();
    const gram_update update{d_rows[0], d_rows[1], d_rows[2], d_rows[3], d_nuisance_cross.data()};
    for (int a = 0; a < d_size; a++) {
        update.column.set(a, d_lags[a]);
        if (with_nuisance)
            update.leak.set(a, d_lags[2 * d_size + a]);
    }
    for (int a = 0; a + 1 < d_size; a++) {
        update.gained.set(a, std::conj(x[-1 - d_first - a]));
        update.lost.set(a, std::conj(x[n - 1 - d_first - a]));
    }
    update_gram(update, d_empty, d_size, d_gram);
    d_empty = false;
}

cf64 tap_estimator::gram(int a, int b) const
{
    return a >= b ? d_gram[b].get(a - b) : std::conj(d_gram[a].get(b - a));
}

// Orthogonal least squares, as a Cholesky factorisation that pivots on the energy explained.
std::vector<int> tap_estimator::select(double tap_power, double& noise_var)
{
    const int limit = std::min({d_size, max_taps, std::max(1, static_cast<int>(d_count / 2))});
    const double significant = std::log(d_size) + 1; // in noise variances
    const planar::row left = d_rows[0];
    double *room = d_rows[1].re, *gains = d_rows[1].im;
    for (int a = 0; a < d_size; a++) {
        left.set(a, d_cross[a]);
        room[a] = std::max(gram(a, a).real(), 0.0);
    }
    const double rounding = resolution * *std::max_element(room, room + d_size);

    std::vector<int> chosen;
    chosen.reserve(limit);
    double unexplained = d_energy;
    for (int k = 0;; k++) {
        noise_var = std::max(unexplained, resolution * d_energy) / std::max(d_count - k, 1.0);
        if (k == limit)
            break;
        const int best = best_tap(left, room, rounding + noise_var / tap_power, d_size, gains);
        // Over many samples, a tap could beat the noise by fitting rounding errors.
        if (k > 0 && !(gains[best] > std::max(significant * noise_var, resolution / 4 * d_energy)))
            break;

        for (int a = 0; a < d_size; a++)
            d_factor[k].set(a, gram(a, best));
        d_factor[k].store(d_size, {});
        const double scale = 1 / std::sqrt(room[best] + rounding);
        unexplained -= abs2(left.get(best) * scale);
        eliminate(d_factor, k, best, scale, {0, d_size}, left, room, d_work.data());
        room[best] = HUGE_VAL;
        chosen.push_back(best);
    }
    return chosen;
}

// Ridge regression on the chosen taps, by Cholesky.
std::vector<cf64> tap_estimator::fit(const std::vector<int>& chosen, double ridge)
{
    const int count = static_cast<int>(chosen.size());
    const planar::row left = d_rows[0];
    double *room = d_rows[1].re, *scales = d_rows[1].im;
    for (int i = 0; i < count; i++) {
        left.set(i, d_cross[chosen[i]]);
        room[i] = gram(chosen[i], chosen[i]).real();
    }
    std::vector<cf64> taps(count);
    for (int k = 0; k < count; k++) {
        for (int i = k & ~3; i < count; i++)
            d_factor[k].set(i, gram(chosen[i], chosen[k]));
        d_factor[k].store(count, {});
        scales[k] = 1 / std::sqrt(std::max(room[k], 0.0) + ridge);
        taps[k] = left.get(k) * scales[k];
        eliminate(d_factor, k, k, scales[k], {k & ~3, count}, left, room, d_work.data());
    }
    for (int k = count - 1; k >= 0; k--) {
        cf64 rest = taps[k];
        for (int i = k + 1; i < count; i++)
            rest -= std::conj(d_factor[k].get(i)) * taps[i];
        taps[k] = rest * scales[k];
    }
    return taps;
}

channel_estimate tap_estimator::solve()
{
    const int centre = std::clamp(-d_first, 0, d_size - 1);
    const double known_energy = gram(centre, centre).real();
    if (d_empty || !(known_energy > 0 && d_energy > 0 && std::isfinite(known_energy + d_energy)))
        return {{{cf32()}, 0}, 0, cf32()};

    // Any one tap may hold all the power: a prior that only keeps unobserved directions small.
    const double tap_power = d_energy / known_energy;
    double noise_var = 0;
    std::vector<int> chosen = select(tap_power, noise_var);
    std::sort(chosen.begin(), chosen.end());

    const int count = static_cast<int>(chosen.size());
    const std::vector<cf64> taps = fit(chosen, resolution * known_energy + noise_var / tap_power);

    channel_estimate estimate;
    estimate.channel.first = d_first + chosen.front();
    estimate.channel.taps.resize(chosen.back() - chosen.front() + 1);
    cf64 nuisance = d_nuisance_weight;
    for (int i = 0; i < count; i++) {
        estimate.channel.taps[chosen[i] - chosen.front()] = cf32(taps[i]);
        nuisance -= d_nuisance_cross[chosen[i]] * taps[i];
    }
    estimate.noise_var = static_cast<float>(noise_var);
    estimate.nuisance = cf32(nuisance);
    return estimate;
}

} // namespace gr::sefdm::dsp
