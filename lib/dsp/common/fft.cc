// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/common/fft.h"

#include <fftw3.h>
#include <gnuradio/fft/fft.h>

#include <algorithm>
#include <mutex>
#include <new>

namespace gr::sefdm::dsp
{

namespace
{
cf32* allocate(int size)
{
    auto* buffer = static_cast<cf32*>(fftwf_malloc(sizeof(cf32) * size));
    if (!buffer)
        throw std::bad_alloc();
    std::fill_n(buffer, size, cf32());
    return buffer;
}
} // namespace

// gr::fft plans by timing, so its rounding, and with it a seeded error count, differs from run to
// run. Estimated plans repeat, and cost no start-up time. Only its planner lock is shared.
fft::fft(int size) : d_size(size), d_time(allocate(size)), d_freq(allocate(size))
{
    const std::lock_guard lock(gr::fft::planner::mutex());
    auto* t = reinterpret_cast<fftwf_complex*>(time());
    auto* f = reinterpret_cast<fftwf_complex*>(freq());
    d_forward.reset(fftwf_plan_dft_1d(size, t, f, FFTW_FORWARD, FFTW_ESTIMATE));
    d_inverse.reset(fftwf_plan_dft_1d(size, f, t, FFTW_BACKWARD, FFTW_ESTIMATE));
}

void fft::release::operator()(cf32* buffer) const { fftwf_free(buffer); }

void fft::release::operator()(fftwf_plan_s* plan) const
{
    const std::lock_guard lock(gr::fft::planner::mutex());
    fftwf_destroy_plan(plan);
}

void fft::load(const cf32* samples, int n)
{
    std::copy_n(samples, n, time());
    std::fill(time() + n, time() + d_size, cf32());
}

void fft::forward() { fftwf_execute(d_forward.get()); }

void fft::inverse() { fftwf_execute(d_inverse.get()); }

void fft::filter(const cvec& response, bool conjugate)
{
    forward();
    (conjugate ? multiply_conj : multiply)(response.data(), freq(), freq(), d_size);
    inverse();
}

int fft::fast_size(int n)
{
    int power = 1;
    while (power < n)
        power *= 2;
    if (power >= 256) {
        for (const int eighths : {5, 6})
            if (power / 8 * eighths >= n)
                return power / 8 * eighths;
    }
    return power;
}

} // namespace gr::sefdm::dsp
