// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/decoding/single_pass.h"

#include "dsp/waveform/constellation.h"

namespace gr::sefdm::dsp
{

namespace
{
//! A thorough search takes several times a symbol's length, so the clock is looked at often.
constexpr int symbols_between_looks = 4;
} // namespace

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
    // A frame's first pass is always finished.
    const bool may_stop = out.rounds > 0 && word.deadline != wall_clock::time_point::max();
    search.rewind();
    source.observe_in_order(points, [&](int first, int count) {
        if (frame.symbols[first].absent)
            return true;
        detector& ready = search.at(source, first);
        std::fill_n(&d_assumed_noise[first], count, search.noise_var());
        const int step = may_stop ? symbols_between_looks : count;
        for (int k = first; k < first + count && !out.out_of_time; k += step) {
            ready.detect_many(frame.z(k), std::min(step, first + count - k), points + k * size,
                              coded ? &d_llr[k * bits] : nullptr);
            out.out_of_time = may_stop && word.overdue();
        }
        return !out.out_of_time;
    });

    if (out.out_of_time)
        return;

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
