// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/channel/tap_basis.h"

#include <algorithm>

namespace gr::sefdm::dsp
{

namespace
{

//! Bounds the work, which grows with the square of the columns that are picked.
constexpr int max_picked = 192;
//! What single-precision correlations can resolve, as a share of the signal's energy.
constexpr double resolution = 1e-6;

/*!
 * The energy, in noise variances, that the best of `columns` useless columns explains about one
 * time in three. Each explains a sum of `count` unit exponentials.
 */
double chance_gain(int columns, int count)
{
    const double surprise = std::log(columns);
    return count + surprise + std::sqrt(2 * (count - 1) * surprise);
}

//! Turns row k of `factor`, a column of the Gram matrix, into the Cholesky factor's row.
SEFDM_VECTORISED void eliminate(const planar::matrix& factor, int k, const cf64* multipliers,
                                double scale, int size, double* room)
{
    const planar::row column = factor[k];
    for (int a = 0; a < size; a += 4) {
        simd::four even = column.load(a), odd; // apart, so that no product waits for another
        for (int j = 1; j < k; j += 2) {
            even = plus(even, multipliers[j - 1], factor[j - 1].load(a));
            odd = plus(odd, multipliers[j], factor[j].load(a));
        }
        if (k % 2 != 0)
            odd = plus(odd, multipliers[k - 1], factor[k - 1].load(a));
        const simd::four values = scale * (even + odd);
        const simd::doubles rest = simd::load(room + a) - power(values);
        column.store(a, values);
        simd::store(rest > 0 ? rest : 0, room + a);
    }
}

SEFDM_VECTORISED void subtract(cf64 weight, planar::row x, int size, planar::row from)
{
    for (int a = 0; a < size; a += 4)
        from.store(a, plus(from.load(a), -weight, x.load(a)));
}

//! The energy that each column would explain, over all observations.
SEFDM_VECTORISED void column_gains(const planar::matrix& left, int count, const double* room,
                                   const double* energies, double ridge, int size, double* gains)
{
    constexpr double never_zero = 1e-300;
    for (int a = 0; a < size; a += 4) {
        simd::doubles total{};
        for (int j = 0; j < count; j++)
            total += power(left[j].load(a));
        const simd::doubles padded = simd::load(room + a) + ridge * simd::load(energies + a);
        simd::store(total / (padded + never_zero), gains + a);
    }
}

} // namespace

tap_basis::tap_basis(const tap_equations& equations)
    : d_limit(std::min(equations.columns(), max_picked)), d_factor(d_limit, equations.columns()),
      d_scales(d_limit), d_left(1, equations.columns()), d_room(equations.columns() + 4),
      d_energies(d_room), d_gains(d_room), d_multipliers(d_limit)
{
}

void tap_basis::select(const tap_equations& equations, const tap_observation* observations,
                       int count, double least_noise)
{
    d_first = equations.first();
    d_taps = equations.taps();
    d_columns = equations.columns();
    d_picked.clear();
    d_noise_var = 0;
    d_coefficients.resize(static_cast<std::size_t>(count) * d_limit);
    if (count > d_left_rows)
        d_left = planar::matrix(d_left_rows = count, static_cast<int>(d_room.size()));
    double total = 0;
    for (int j = 0; j < count; j++) {
        total += observations[j].energy;
        for (int a = 0; a < d_columns; a++)
            d_left[j].set(a, observations[j].cross[a]);
    }
    for (int a = 0; a < d_columns; a++)
        d_room[a] = d_energies[a] = std::max(equations.column_energy(a), 0.0);
    const double known_energy = *std::max_element(d_room.begin(), d_room.begin() + d_taps);
    if (!(known_energy > 0 && total > 0 && std::isfinite(known_energy + total)))
        return;
    // A column that hardly overlaps the samples has only rounding errors to offer.
    for (int a = 0; a < d_taps; a++)
        d_energies[a] = known_energy;

    const double samples = observations->count, chance = chance_gain(d_taps, count);
    const int limit = std::min({d_limit, d_columns, std::max(1, static_cast<int>(samples / 2))});
    bool has_tap = false;
    for (double unexplained = total;;) {
        d_noise_var =
            std::max(unexplained, resolution * total) / (count * std::max(samples - size(), 1.0));
        if (size() == limit)
            break;
        // The ridge is a prior that lets any one column hold all the power. It only keeps
        // directions that were hardly observed from being picked.
        const double noise = std::max(d_noise_var, least_noise);
        column_gains(d_left, count, d_room.data(), d_energies.data(),
                     resolution + count * noise / total, d_columns, d_gains.data());
        const auto gain = std::max_element(d_gains.begin(), d_gains.begin() + d_columns);
        const auto best = static_cast<int>(gain - d_gains.begin());
        // Over many samples, a column could beat the noise by fitting rounding errors.
        if (!(*gain > (has_tap ? std::max(chance * noise, resolution / 4 * total) : 0)))
            break;
        unexplained -= take(equations, best, count, resolution * d_energies[best]);
        has_tap |= best < d_taps;
    }
}

//! Adds a column to the basis, and returns the energy that it explains.
double tap_basis::take(const tap_equations& equations, int column, int count, double rounding)
{
    const int k = size();
    const double scale = d_scales[k] = 1 / std::sqrt(d_room[column] + rounding);
    equations.gram_column(column, d_factor[k]);
    d_factor[k].store(d_columns, {});
    for (int j = 0; j < k; j++)
        d_multipliers[j] = -std::conj(d_factor[j].get(column));
    eliminate(d_factor, k, d_multipliers.data(), scale, d_columns, d_room.data());
    d_room[column] = HUGE_VAL;
    d_picked.push_back(column);

    double explained = 0;
    for (int j = 0; j < count; j++) {
        const cf64 coefficient = d_coefficients[j * d_limit + k] = scale * d_left[j].get(column);
        subtract(coefficient, d_factor[k], d_columns, d_left[j]);
        explained += abs2(coefficient);
    }
    return explained;
}

channel_estimate tap_basis::expand(const cf64* coefficients, double tolerance) const
{
    double signal = 0, omitted = 0;
    for (int k = 0; k < size(); k++)
        signal += d_picked[k] < d_taps ? abs2(coefficients[k]) : 0;
    int used = size();
    while (used > 0 && omitted + abs2(coefficients[used - 1]) < tolerance * signal)
        omitted += abs2(coefficients[--used]);

    std::array<cf64, max_picked> weights;
    int earliest = d_taps, latest = -1;
    for (int k = used - 1; k >= 0; k--) {
        cf64 rest = coefficients[k];
        for (int i = k + 1; i < used; i++)
            rest -= std::conj(d_factor[k].get(d_picked[i])) * weights[i];
        weights[k] = rest * d_scales[k];
        if (d_picked[k] < d_taps) {
            earliest = std::min(earliest, d_picked[k]);
            latest = std::max(latest, d_picked[k]);
        }
    }

    channel_estimate estimate;
    estimate.noise_var = static_cast<float>(d_noise_var);
    estimate.channel = latest < 0 ? channel_taps{{cf32()}, 0}
                                  : channel_taps{cvec(latest - earliest + 1), d_first + earliest};
    for (int k = 0; k < used; k++) {
        const int column = d_picked[k];
        cf32& weight = column < d_taps    ? estimate.channel.taps[column - earliest]
                       : column == d_taps ? estimate.extra
                                          : estimate.leak;
        weight = cf32(weights[k]);
    }
    return estimate;
}

} // namespace gr::sefdm::dsp
