// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/common/stream_buffer.h"

namespace gr::sefdm::dsp
{

//! Where the wanted signal can lie, and the block lengths that follow from it. Frequencies are in
//! cycles a sample, at the waveform's rate.
struct band_plan {
    //! `max_offset` is in OFDM subcarrier spacings, as in receiver_options.
    band_plan(const waveform& w, double max_offset);

    int hop() const { return block / 2; }
    //! How far from the centre an offset can carry the signal.
    double reach() const { return std::max(width / 2 + max_cfo, core); }
    //! Whether a block has enough bins across the signal to tell it from a tone.
    bool resolved() const { return block * width >= 24; }

    double width;   //!< of the wanted signal
    double spacing; //!< of OFDM subcarriers, which is the width of one subcarrier's main lobe
    double max_cfo;
    //! Nothing this near the centre is filtered out. At any offset, half the signal lies within it.
    double core;
    bool has_sounding; //!< whether frames hold a symbol that fills the whole stream
    //! Samples in one look at the spectrum: a power of two, and less than the shortest frame.
    int block;
};

} // namespace gr::sefdm::dsp
