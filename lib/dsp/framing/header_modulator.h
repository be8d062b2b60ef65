// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/framing/frame_bits.h"
#include "dsp/framing/frame_layout.h"
#include "dsp/waveform/constellation.h"
#include "dsp/waveform/modem.h"

namespace gr::sefdm::dsp
{

//! The header's samples: sent by the transmitter, and made again by the receiver to train on.
class header_modulator
{
public:
    explicit header_modulator(const frame_layout& layout)
        : d_w(layout.header), d_gain(layout.header_gain), d_modem(d_w),
          d_bits(layout.header_symbols * d_w.bits_per_symbol()), d_points(d_bits.size() / 2)
    {
    }

    void modulate(const frame_header& header, frame_bits& coder, cf32* out)
    {
        coder.encode_header(header, d_bits);
        map_bits(d_w.modulation, d_bits.data(), d_points.data(), d_points.size());
        for (cf32& point : d_points)
            point *= d_gain;
        for (std::size_t i = 0; i < d_points.size(); i += d_w.subcarriers) {
            d_modem.modulate_guarded(&d_points[i], out);
            out += d_w.symbol_period();
        }
    }

private:
    waveform d_w;
    float d_gain;
    modem d_modem;
    std::vector<std::uint8_t> d_bits;
    cvec d_points;
};

} // namespace gr::sefdm::dsp
