// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/detection/gram_model.h"

#include <gnuradio/sefdm/dsp/receiver_options.h>

#include <functional>
#include <memory>

namespace gr::sefdm::dsp
{

struct detector_options {
    detector_kind method = detector_kind::automatic;
    //! The sphere decoder's budget a symbol. 0 is no limit, and so exact.
    long max_nodes = 0;
    //! With `automatic`: far less work for a dB or two, as a first try that a CRC will check.
    bool quick = false;
    //! K-best's survivors: 1, 8, 16 or 64. With 0 the detector chooses.
    int survivors = 0;
    //! The widest band of G that K-best may factor, which bounds its time and memory.
    int max_band = 1024;
    //! Keeps K-best off AVX2.
    bool portable = false;
    //! Called now and then during a long sphere search, which it may end by throwing.
    std::function<void()> poll = nullptr;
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
     * one log-likelihood ratio a bit, in map_bits order, positive for 1. If z or the model is not
     * finite, the points are arbitrary and the ratios 0.
     */
    virtual void detect(const cf32* z, cf32* points, float* llr) = 0;
};

std::unique_ptr<detector> make_detector(int size, modulation_kind modulation,
                                        const detector_options& options);

} // namespace gr::sefdm::dsp
