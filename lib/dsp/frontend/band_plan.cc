// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/frontend/band_plan.h"

#include "dsp/framing/frame_layout.h"
#include "dsp/frontend/stream_rate.h"

namespace gr::sefdm::dsp
{

namespace
{
constexpr int least_block = 256, greatest_block = 1 << 16;
//! With this many bins across the signal, a tone as strong as the signal stands 16 dB above it.
constexpr double bins_in_band = 64;
//! In a block of two symbols the subcarriers are resolved, so data cannot pile up into a line.
constexpr double symbols_in_block = 2;
//! A burst's start is held for up to a block, and must be let go well before the burst's end.
constexpr double share_of_shortest_frame = 0.8;
} // namespace

band_plan::band_plan(const waveform& w, double max_offset)
    : width(static_cast<double>(w.positions()) / w.dft_len()), spacing(1.0 / w.symbol_len),
      max_cfo(std::min(max_offset * spacing, 0.25)),
      // An even number of subcarriers is centred half a spacing below 0 Hz.
      core(std::max(occupied_band(w) / 2 + 0.5 / w.dft_len(), max_cfo)),
      has_sounding(w.guard == guard_kind::as), block(least_block)
{
    const double wanted = std::max(bins_in_band / width, symbols_in_block * w.symbol_len);
    const int shortest_frame = frame_layout(w).body_start + 2 * w.symbol_period();
    const double most = std::min<double>(greatest_block, share_of_shortest_frame * shortest_frame);
    while (block < wanted && 2 * block <= most)
        block *= 2;
}

} // namespace gr::sefdm::dsp
