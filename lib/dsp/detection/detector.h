// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/common/effort.h"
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
    //! With `automatic`, a quick search does far less work, and needs a dB or two more.
    effort level = effort::thorough;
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
    //! For symbols of N = `size` points.
    detector(int size, modulation_kind modulation)
        : d_size(size), d_bits(size * bits_per_point(modulation))
    {
    }
    virtual ~detector() = default;

    int size() const { return d_size; }
    //! Bits in a symbol.
    int bits() const { return d_bits; }

    //! Does all the work that depends on the channel. `model` must live until the next call.
    virtual void set_model(gram_model& model, float noise_var) = 0;

    /*!
     * N values of z to N constellation points, without allocating. Unless null, `llr` receives
     * one log-likelihood ratio a bit, in map_bits order, positive for 1. If z or the model is not
     * finite, the points are arbitrary and the ratios 0.
     */
    virtual void detect(const cf32* z, cf32* points, float* llr) = 0;

    /*!
     * As detect(), given a prior log-likelihood ratio for each bit, or null for none. The points
     * are the most probable ones. Unless null, `extrinsic` receives what z and the other bits'
     * priors say of each bit: its posterior ratio less its own prior. A detector that has no use
     * for priors need not override this.
     */
    virtual void detect_with_prior(const cf32* z, const float* /*prior*/, cf32* points,
                                   float* extrinsic)
    {
        detect(z, points, extrinsic);
    }

    //! detect() on consecutive symbols that share the model.
    virtual void detect_many(const cf32* z, int symbols, cf32* points, float* llr)
    {
        for (std::ptrdiff_t k = 0; k < symbols; k++)
            detect(z + k * d_size, points + k * d_size, llr ? llr + k * d_bits : nullptr);
    }

    //! How many symbols so far had a search, for points or for ratios, cut short by its budget.
    virtual long inexact() const { return 0; }

private:
    int d_size, d_bits;
};

std::unique_ptr<detector> make_detector(int size, modulation_kind modulation,
                                        const detector_options& options);

} // namespace gr::sefdm::dsp
