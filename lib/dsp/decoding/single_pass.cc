// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/decoding/single_pass.h"

#include "dsp/waveform/constellation.h"

#include <algorithm>

namespace gr::sefdm::dsp
{

void model_feed::prepare(int symbol)
{
    // A detector's decisions hardly change while its noise is right to within 6 dB.
    constexpr float slack = 4;
    gram_model& model = d_source.model(symbol);
    const float noise_var = d_source.frame().symbols[symbol].thermal_var;
    if (d_revision == d_source.revision() && noise_var <= slack * d_noise_var &&
        d_noise_var <= slack * noise_var)
        return;
    d_revision = d_source.revision();
    d_noise_var = noise_var;
    d_search.set_model(model, noise_var);
}

float model_feed::llr_scale(int symbol) const
{
    const float noise_var = d_source.frame().symbols[symbol].noise_var;
    return noise_var > 0 ? d_noise_var / noise_var : 1;
}

void single_pass::run(observer& source, detector& search, code& decoder, const codeword& word,
                      decoded_frame& out)
{
    const observed_frame& frame = source.frame();
    const std::size_t size = frame.size, bits = search.bits();
    const bool coded = word.fec != fec_kind::none;
    d_llr.assign(coded ? frame.count() * bits : 0, 0);
    out.points.means.assign(frame.values.size(), cf32());
    out.points.variances.clear();
    cf32* points = out.points.means.data();

    model_feed feed(source, search);
    for (int first = 0, count = 0; first < frame.count(); first += count) {
        count = source.observe_run(first, points);
        if (frame.symbols[first].absent)
            continue;
        feed.prepare(first);
        do
            search.detect_many(frame.z(first), count, points + first * size,
                               coded ? &d_llr[first * bits] : nullptr);
        while (source.follow(first + count - 1, points));
        for (int k = first; coded && k < first + count; k++)
            std::transform(&d_llr[k * bits], &d_llr[k * bits] + bits, &d_llr[k * bits],
                           [scale = feed.llr_scale(k)](float ratio) { return scale * ratio; });
    }

    if (coded) {
        out.bits.resize(word.bits);
        decoder.decode(d_llr.data(), word.bits, out.bits.data(), nullptr);
    } else {
        out.bits.resize(frame.count() * bits);
        slice_bits(word.modulation, points, out.bits.data(), frame.values.size());
        out.bits.resize(word.bits);
    }
    out.rounds++;
    out.ok = word.check(out.bits.data());
}

} // namespace gr::sefdm::dsp
