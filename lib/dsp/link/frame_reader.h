// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/common/stream_buffer.h"
#include "dsp/link/symbol_receiver.h"
#include "dsp/sync/drift_tracker.h"

namespace gr::sefdm::dsp
{

//! What lies between the received samples and a frame at a steady gain, frequency and timing.
struct frame_corrections {
    std::int64_t start = 0; //!< the frame's first sample in the stream
    cf32 dc;
    double gain = 1;
    double cfo = 0;   //!< cycles a sample
    double delay = 0; //!< a fraction of a sample past `start`
};

/*!
 * Reads one frame out of the stream with its corrections applied, and follows the phase, level and
 * timing as they drift. Positions count from the frame's start.
 */
class frame_reader
{
public:
    explicit frame_reader(const waveform& w);

    /*!
     * Starts at `position`, where phase, level and timing are by definition right. `snr` is the
     * energy that fixed them over the noise variance, and `cfo_var` is in (radians a period)^2.
     */
    void start(const frame_corrections& corrections, double position, double snr, double cfo_var);

    //! Samples at or past `end` in the stream read as zero.
    void attach(const stream_buffer& samples, std::int64_t end);

    //! Predicts the drift up to `position`, the middle of what is read next.
    void move_to(double position);
    //! Valid until the next call.
    const cf32* read(int position, int len);
    //! The mean power of the frame's first `len` samples, with the DC and gain of start().
    double mean_power(int len);
    //! What a unit DC offset adds to read().
    const cf32* dc_shape(int position, int len);

    //! Learns from the symbol that was read last. `doubt` scales the errors' variances.
    void track(const symbol_fit& fit, double noise_var, double doubt);

    //! The offset now, and its mean since start(), in cycles a sample.
    double cfo() const;
    double mean_cfo() const;
    double cfo_var() const { return d_phase.rate_var(); }

private:
    const cf32* fetch(std::int64_t from, int len);
    void derotate(const cf32* x, cf32 dc, int position, cvec& out) const;

    double d_period, d_subcarriers;
    double d_slope_var; //!< of the subcarriers' frequencies, in (radians a sample)^2
    const stream_buffer* d_samples = nullptr;
    std::int64_t d_end = 0;
    frame_corrections d_fixed;
    drift_tracker d_phase, d_level, d_delay;
    double d_origin = 0, d_position = 0;
    double d_negligible_delay = 0, d_applied_delay = 0;
    cvec d_padded, d_window, d_dc_shape;
};

} // namespace gr::sefdm::dsp
