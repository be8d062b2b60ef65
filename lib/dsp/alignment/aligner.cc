// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/alignment/aligner.h"

#include "dsp/common/names.h"
#include "dsp/waveform/name_table.h"

namespace gr::sefdm::dsp
{

alignment_method parse_alignment(const std::string& name)
{
    return static_cast<alignment_method>(
        find_among("method", name, {"least-squares", "fft", "mmse"}));
}

std::vector<cvec> probe_symbols(const waveform& w)
{
    const int count = std::min(w.subcarriers, 16), v = w.dft_len();
    const double amplitude = 1 / std::sqrt(count * w.symbol_len);
    std::vector<cvec> probes(count, cvec(w.symbol_len));
    for (int p = 0; p < count; p++) {
        const double frequency = w.bin((2 * p + 1) * w.subcarriers / (2 * count)) / double(v);
        for (int k = 0; k < w.symbol_len; k++)
            probes[p][k] = cf32(amplitude * phasor(frequency * k));
    }
    return probes;
}

aligner::aligner(const waveform& w, alignment_method method, int length)
    : d_w(w.validated()), d_method(method)
{
    if (length < 0)
        refuse("length is ", length, "; it must be positive, or 0 for no truncation");
    if (method != alignment_method::least_squares)
        d_solver = make_fft_solver(w, length);
    else if (length == 0)
        d_solver = make_least_squares_solver(w);
    else
        refuse("length is ", length, "; only the methods fft and mmse can be truncated");
    set_channel({{1}, 0}, 0);
}

void aligner::set_channel(const channel_taps& channel, float noise_var)
{
    unit_channel unit = normalised(d_w, channel, noise_var);
    if (d_method != alignment_method::mmse)
        unit.noise_var = 0;
    d_power = d_solver->set_channel(unit);
}

} // namespace gr::sefdm::dsp
