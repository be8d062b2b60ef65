// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/decoding/single_pass.h"

#include "dsp/waveform/constellation.h"

namespace gr::sefdm::dsp
{

void single_pass::run(observer& source, fed_detector& search, code& decoder, const codeword& word,
                      decoded_frame& out)
{
    const observed_frame& frame = source.frame();
    const std::size_t size = frame.size, bits = size * bits_per_point(word.modulation);
    const bool coded = word.fec != fec_kind::none;
    d_llr.assign(coded ? frame.count() * bits : 0, 0);
    out.points.means.assign(frame.values.size(), cf32());
    out.points.variances.clear();
    cf32* points = out.points.means.data();

    search.rewind();
    for (int first = 0, count = 0; first < frame.count(); first += count) {
        count = source.observe_run(first, points);
        if (frame.symbols[first].absent)
            continue;
        detector& ready = search.at(source, first);
        do
            ready.detect_many(frame.z(first), count, points + first * size,
                              coded ? &d_llr[first * bits] : nullptr);
        while (source.follow(first + count - 1, points));
        for (int k = first; coded && k < first + count; k++)
            search.rescale(frame.symbols[k], &d_llr[k * bits]);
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
