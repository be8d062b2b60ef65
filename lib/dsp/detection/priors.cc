// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/detection/priors.h"

#include <algorithm>
#include <array>

namespace gr::sefdm::dsp
{

namespace
{
constexpr int most_levels = 16; // an axis of 256-QAM

float part_of(cf32 x, int part) { return part == 0 ? x.real() : x.imag(); }
} // namespace

priors::priors(int size, const axis& levels)
    : d_size(size), d_axis(levels), d_ratios(size * levels.bits()), d_variances(size),
      d_costs(size * levels.count << levels.depth), d_means(size)
{
}

bool priors::load(const float* llr)
{
    for (float& ratio : d_ratios) {
        ratio = std::isnan(*llr) ? 0 : std::clamp(*llr, -certain, certain);
        llr++;
    }
    double* cost = d_costs.data();
    for (int k = 0; k < d_size; k++) {
        for (int part = 0; part < d_axis.count; part++, cost += level_count()) {
            for (int i = 0; i < level_count(); i++) {
                cost[i] = 0;
                for (int d = 0; d < d_axis.depth; d++) {
                    const float ratio = d_ratios[bit(k, part, d)];
                    cost[i] += std::max(d_axis.label(level(i)) >> d & 1 ? -ratio : ratio, 0.0F);
                }
            }
        }
        const belief point = posterior(k, 0, 0);
        d_means[k] = point.mean;
        d_variances[k] = point.variance * d_axis.step * d_axis.step;
    }
    return std::any_of(d_ratios.begin(), d_ratios.end(), [](float ratio) { return ratio != 0; });
}

priors::moments priors::along_axis(const double* costs, float value, float weight) const
{
    std::array<double, most_levels> chances{};
    double least = INFINITY, total = 0, mean = 0, variance = 0;
    for (int i = 0; i < level_count(); i++) {
        chances[i] = costs[i] + weight * (level(i) - 2.0 * value) * level(i);
        least = std::min(least, chances[i]);
    }
    for (int i = 0; i < level_count(); i++) {
        chances[i] = std::exp(static_cast<float>(least - chances[i]));
        total += chances[i];
        mean += chances[i] * level(i);
    }
    mean /= total;
    for (int i = 0; i < level_count(); i++)
        variance += chances[i] * (level(i) - mean) * (level(i) - mean);
    return {static_cast<float>(mean), static_cast<float>(variance / total)};
}

priors::belief priors::posterior(int k, cf32 value, float weight) const
{
    const moments i = along_axis(costs(k, 0), value.real(), weight);
    const moments q = d_axis.count == 2 ? along_axis(costs(k, 1), value.imag(), weight) : moments{};
    return {{i.mean, q.mean}, i.variance + q.variance};
}

void priors::demap(const cf32* values, const float* weights, float* extrinsic) const
{
    if (d_axis.depth == 1) { // an axis has no other bit
        d_axis.demap(values, weights, extrinsic, d_size);
        return;
    }
    for (int k = 0; k < d_size; k++)
        for (int part = 0; part < d_axis.count; part++) {
            const double value = part_of(values[k], part), *prior = costs(k, part);
            for (int d = 0; d < d_axis.depth; d++) {
                double least[2] = {INFINITY, INFINITY}; // with the bit at 0, and at 1
                for (int i = 0; i < level_count(); i++) {
                    const float x = level(i);
                    double& best = least[d_axis.label(x) >> d & 1];
                    best = std::min(best, prior[i] + weights[k] * (x - 2 * value) * x);
                }
                const int at = bit(k, part, d);
                extrinsic[at] = static_cast<float>(least[0] - least[1] - d_ratios[at]);
            }
        }
}

void priors::decide(const float* extrinsic, cf32* points) const
{
    for (int k = 0; k < d_size; k++) {
        float parts[2] = {};
        for (int part = 0; part < d_axis.count; part++) {
            unsigned label = 0;
            for (int d = 0; d < d_axis.depth; d++)
                if (const int at = bit(k, part, d); d_ratios[at] + extrinsic[at] > 0)
                    label |= 1U << d;
            for (int i = 0; i < level_count(); i++)
                if (d_axis.label(level(i)) == label)
                    parts[part] = d_axis.step * level(i);
        }
        points[k] = {parts[0], parts[1]};
    }
}

} // namespace gr::sefdm::dsp
