// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/link/full_scale.h"

#include <algorithm>

namespace gr::sefdm::dsp
{

SEFDM_VECTORISED void scale_to_fit(cvec& frame, float gain)
{
    auto* values = reinterpret_cast<float*>(frame.data());
    const std::size_t n = 2 * frame.size();
    float peak = 0;
#pragma omp simd reduction(max : peak)
    for (std::size_t i = 0; i < n; i++)
        peak = std::abs(values[i]) > peak ? std::abs(values[i]) : peak;
    gain = std::min(gain, 0.99F / peak);
    for (std::size_t i = 0; i < n; i++)
        values[i] *= gain;
}

} // namespace gr::sefdm::dsp
