// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/decoding/single_pass.h"

#include "dsp/waveform/constellation.h"

namespace gr::sefdm::dsp
{

void single_pass::run(symbol_source& source, fed_detector& search, code& decoder,
                      const codeword& word, decoded_frame& out)
{
    const observed_frame& frame = source.frame();
    const std::size_t size = frame.size, bits = size * bits_per_point(word.modulation);
    const bool coded = word.fec != fec_kind::none;
    d_llr.assign(coded ? frame.count() * bits : 0, 0);
    out.points.means.assign(frame.values.size(), cf32());
    out.points.variances.clear();
    cf32* points = out.points.means.data();

    d_assumed_noise.assign(frame.count(), 0);
    search.rewind();
    source.observe_in_order(points, [&](int first, int count) {
        if (frame.symbols[first].absent)
            return true;
        search.at(source, first)
            .detect_many(frame.z(first), count, points + first * size,
                         coded ? &d_llr[first * bits] : nullptr);
        std::fill_n(&d_assumed_noise[first], count, search.noise_var());
        return true;
    });

    if (coded) {
        for (int k = 0; k < frame.count(); k++)
            rescale(d_assumed_noise[k], frame.symbols[k], &d_llr[k * bits], bits);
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
