// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/common/numeric.h"

namespace gr::sefdm::dsp
{

//! The samples that there are of a frame. Positions count from the frame's first sample.
struct frame_samples {
    const cf32* data = nullptr; //!< the sample at `begin`
    int begin = 0, end = 0;
};

//! What lies between the received samples and a frame at a steady gain, frequency and timing.
struct frame_corrections {
    cf32 dc; //!< the receiver's, in the received samples
    double gain = 1;
    double cfo = 0;    //!< cycles a sample
    double origin = 0; //!< the position at which `cfo` has turned nothing
    double delay = 0;  //!< a fraction of a sample
    cf32 leak;         //!< the transmitter's carrier, in the corrected samples
};

//! How far one symbol has drifted from the frame's corrections, at the middle of its window.
struct drift {
    double phase = 0;     //!< radians
    double frequency = 0; //!< cycles a sample
    double level = 0;     //!< nepers
    double delay = 0;     //!< samples
    cf32 leak;
};

//! Reads windows of a frame with its corrections applied. Samples that are not there read as DC.
class frame_reader
{
public:
    frame_samples samples;
    frame_corrections corrections;

    //! Valid until the next call.
    const cf32* read(int position, int len, const drift& now = {});
    //! What a unit DC offset adds to read().
    const cf32* dc_shape(int position, int len, const drift& now = {});
    //! The mean power of the frame's first `len` samples, without DC and at the corrected gain.
    double mean_power(int len);

private:
    const cf32* fetch(int from, int len);
    void derotate(const cf32* x, cf32 dc, int position, const drift& now, cf32* out, int len) const;

    cvec d_padded, d_window, d_dc_shape, d_zeros;
};

} // namespace gr::sefdm::dsp
