// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/common/numeric.h"

#include <memory>

struct fftwf_plan_s;

namespace gr::sefdm::dsp
{

//! An unscaled DFT between two buffers that it owns. Each direction leaves its input unchanged.
class fft
{
public:
    explicit fft(int size);

    int size() const { return d_size; }
    cf32* time() { return d_time.get(); }
    cf32* freq() { return d_freq.get(); }

    //! Copies n <= size() samples to time() and clears the rest.
    void load(const cf32* samples, int n);
    void forward(); //!< time() to freq()
    void inverse(); //!< freq() to time()
    //! Multiplies the DFT of time() by size() values, or by their conjugates, and transforms back.
    void filter(const cvec& response, bool conjugate = false);

    //! The least size >= n that FFTW is quick at.
    static int fast_size(int n);

private:
    struct release {
        void operator()(cf32* buffer) const;
        void operator()(fftwf_plan_s* plan) const;
    };
    int d_size;
    std::unique_ptr<cf32, release> d_time, d_freq;
    std::unique_ptr<fftwf_plan_s, release> d_forward, d_inverse;
};

} // namespace gr::sefdm::dsp
