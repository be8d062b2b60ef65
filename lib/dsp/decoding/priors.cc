// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/decoding/priors.h"

#include <algorithm>

namespace gr::sefdm::dsp
{

void believe(const soft_mapper& mapper, const observed_frame& frame, const float* prior,
             soft_points& points)
{
    std::vector<float> each(frame.values.size());
    points.means.resize(each.size());
    mapper.moments(nullptr, nullptr, prior, points.means.data(), each.data(), each.size());
    points.variances.clear();
    for (auto next = each.begin(); next != each.end(); next += frame.size)
        points.variances.push_back(std::accumulate(next, next + frame.size, 0.0F) /
                                   static_cast<float>(frame.size));
}

void detect_with_priors(symbol_source& source, fed_detector& search, const float* prior, float* llr)
{
    const observed_frame& frame = source.frame();
    const int bits = search.bits();
    cvec decided(frame.size);
    search.rewind();
    for (int k = 0; k < frame.count(); k++, prior += bits, llr += bits) {
        if (frame.symbols[k].absent) {
            std::fill_n(llr, bits, 0);
            continue;
        }
        search.at(source, k).detect_with_prior(frame.z(k), prior, decided.data(), llr);
        rescale(search.noise_var(), frame.symbols[k], llr, bits);
    }
}

} // namespace gr::sefdm::dsp
