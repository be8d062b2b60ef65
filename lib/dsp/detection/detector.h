// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/detection/gram_model.h"

#include <gnuradio/sefdm/dsp/receiver_options.h>

#include <memory>

namespace gr::sefdm::dsp
{

struct detector_options {
    detector_kind method = detector_kind::automatic;
    //! The sphere decoder's budget a symbol. 0 is no limit, and so exact.
    long max_nodes = 0;
    //! With `automatic`: far less work for a dB or two, as a first try that a CRC will check.
    bool quick = false;
};

//! Finds s in y = A s + noise, from z = A^H y.
class detector
{
public:
    virtual ~detector() = default;

    //! Does all the work that depends on the channel. `model` must live until the next call.
    virtual void set_model(gram_model& model, float noise_var) = 0;

    /*!
     * N values of z to N constellation points, without allocating. Unless null, `llr` receives
     * one log-likelihood ratio a bit, in map_bits order, positive for 1.
     */
    virtual void detect(const cf32* z, cf32* points, float* llr) = 0;
};

std::unique_ptr<detector> make_detector(int size, modulation_kind modulation,
                                        const detector_options& options);

} // namespace gr::sefdm::dsp
