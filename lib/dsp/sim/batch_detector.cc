// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/sim/batch_detector.h"

#include "dsp/waveform/constellation.h"

#include <algorithm>
#include <stdexcept>

namespace gr::sefdm::dsp
{

namespace
{
//! The ratio given to a hard decision: that of a bit which is wrong once in 55.
constexpr float decided_ratio = 4;
} // namespace

std::vector<cf64> dense_gram(gram_model& model)
{
    const auto n = static_cast<std::size_t>(model.size());
    const std::size_t columns = model.diagonal() ? 1 : n;
    std::vector<cf64> band(n * columns);
    model.band(static_cast<int>(columns) - 1, band.data());
    if (columns == 1)
        return band;
    std::vector<cf64> gram(n * n);
    for (std::size_t i = 0; i < n; i++)
        for (std::size_t j = i; j < n; j++) {
            gram[i * n + j] = band[i * n + j - i];
            gram[j * n + i] = std::conj(gram[i * n + j]);
        }
    return gram;
}

batch_detector::batch_detector(int size, modulation_kind modulation)
    : detector(size, modulation), d_modulation(modulation)
{
}

bool batch_detector::has_model(gram_model& model, float noise_var) const
{
    return noise_var == d_noise_var && dense_gram(model) == d_gram;
}

void batch_detector::set_model(gram_model& model, float noise_var)
{
    std::vector<cf64> gram = dense_gram(model);
    if (noise_var == d_noise_var && gram == d_gram)
        return;
    take_model(gram, noise_var);
    d_gram = std::move(gram);
    d_noise_var = noise_var;
    d_z.clear();
    d_used = 0;
}

void batch_detector::answer_ahead(cvec z)
{
    answer found = detect_batch(z);
    std::vector<std::uint8_t> decided(z.size() / size() * bits());
    if (found.estimates.size() == z.size()) {
        slice_bits(d_modulation, found.estimates.data(), decided.data(), z.size());
        found.llr.resize(decided.size());
        std::transform(decided.begin(), decided.end(), found.llr.begin(),
                       [](std::uint8_t bit) { return bit != 0 ? decided_ratio : -decided_ratio; });
    } else if (found.llr.size() == decided.size()) {
        std::transform(found.llr.begin(), found.llr.end(), decided.begin(),
                       [](float ratio) { return ratio > 0; });
    } else {
        throw std::logic_error("a batch's answer has the wrong size");
    }
    d_points.resize(z.size());
    map_bits(d_modulation, decided.data(), d_points.data(), d_points.size());
    d_llr = std::move(found.llr);
    d_z = std::move(z);
    d_used = 0;
}

void batch_detector::detect_many(const cf32* z, int symbols, cf32* points, float* llr)
{
    const auto count = static_cast<std::size_t>(symbols);
    const std::size_t values = count * size(), at = d_used * size();
    if (at + values > d_z.size() || !std::equal(z, z + values, d_z.data() + at))
        answer_ahead(cvec(z, z + values));
    std::copy_n(d_points.data() + d_used * size(), values, points);
    if (llr)
        std::copy_n(d_llr.data() + d_used * bits(), count * bits(), llr);
    d_used += count;
}

} // namespace gr::sefdm::dsp
