// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/sefdm/dsp/waveform.h>

#include <tuple>

namespace gr::sefdm
{

//! Whether two waveforms differ at most in what each frame's header names, so that one kernel
//! serves both.
inline bool same_signal(const dsp::waveform& a, const dsp::waveform& b)
{
    const auto signal = [](const dsp::waveform& w) {
        return std::tuple(w.subcarriers, w.symbol_len, w.dft_len(), w.guard, w.guard_len,
                          w.sample_rate, w.sounding_width, w.dc_gap);
    };
    return signal(a) == signal(b);
}

} // namespace gr::sefdm
