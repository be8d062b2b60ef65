// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/channel/channel_taps.h"
#include "dsp/detection/detector.h"

#include <optional>

namespace gr::sefdm::dsp
{

//! What the receiver knows about the channel.
struct channel_state {
    channel_taps channel;
    float noise_var = 0;
    //! Whether the transmitter aligns. Its windows then start at delay `window_start`, or 0.
    bool aligned = false;
    //! Overrides the receiver's choice of where a symbol's window starts.
    std::optional<int> window_start;
};

//! How one symbol differed from the model, given the points that were sent or decided.
struct symbol_fit {
    cf32 gain_error;       //!< received over modelled, less 1
    float energy = 0;      //!< of the modelled symbol
    float delay_error = 0; //!< samples late
    float sharpness = 0;   //!< the energy of the modelled symbol's derivative
    float residual = 0;    //!< an estimate of the noise variance, with any mismatch
};

/*!
 * Received samples to constellation points, one symbol at a time, for any guard and either
 * receiver. The packet receiver and the simulator both detect through this.
 *
 * A symbol's window is window_len() samples from window_start(), counted from the first sample of
 * its period as transmitted (a cyclic prefix included). Symbols must come in order, since the
 * joint receiver cancels each one's echo in the next.
 */
class symbol_receiver
{
public:
    virtual ~symbol_receiver() = default;

    //! Does all the work that depends on the channel. The one-tap receiver takes its gains from
    //! these taps until train() is called.
    virtual void set_channel(const channel_state& state) = 0;
    virtual int window_start() const = 0;
    virtual int window_len() const = 0;

    //! Names the symbol period sent just before the next window, unaligned. Null is silence.
    virtual void set_previous(const cf32* period) = 0;

    //! Takes a window whose N points are known. The one-tap receiver estimates its gains from it.
    virtual void train(const cf32* window, const cf32* points) = 0;
    //! Decides N points and, unless `llr` is null, their bits' log-likelihood ratios.
    virtual void detect(const cf32* window, cf32* points, float* llr) = 0;

    //! Compares the last window with `points`. Unless null, `soft` receives them with the noise
    //! that was on them, free of interference.
    virtual symbol_fit fit(const cf32* points, cf32* soft) = 0;

    //! The N subcarrier gains in use, relative to the window's nominal start (guard_len for `cp`,
    //! otherwise 0).
    virtual cvec gains() const = 0;
};

std::unique_ptr<symbol_receiver> make_symbol_receiver(const waveform& w, receiver_kind kind,
                                                      const detector_options& options);

} // namespace gr::sefdm::dsp
