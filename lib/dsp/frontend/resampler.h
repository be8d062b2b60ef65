// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/common/numeric.h"

#include <cstdint>

namespace gr::sefdm::dsp
{

/*!
 * Changes a stream's sample rate by any ratio. It has no delay: output k is the input at time
 * k / out_rate, and is given out once lookahead() later inputs have come. The output does not
 * depend on how the input is chunked. At equal rates it copies.
 *
 * The filter is a Kaiser-windowed sinc that is half-way down at half the lower rate. So white noise
 * stays nearly white, and whatever aliases lands outside the passband.
 */
class resampler
{
public:
    static constexpr double max_ratio = 1024;
    //! What a filter of 32 samples at the lower rate achieves.
    static constexpr double default_passband = 0.84;
    static constexpr double max_passband = 0.98;

    //! `passband` is the share of the lower rate, around 0 Hz, in which errors and aliases are 75
    //! dB down. The work grows as 1 / (1 - passband). Throws std::invalid_argument for bad values.
    resampler(double in_rate, double out_rate, double passband = default_passband);

    //! Appends to `out` the outputs that these n inputs complete.
    void process(const cf32* in, std::size_t n, cvec& out);
    //! Appends the outputs still owed, as if zeros followed. The next input starts a new stream.
    void flush(cvec& out);

    //! The outputs of a whole stream of n inputs: ceil(n out_rate / in_rate).
    std::int64_t output_len(std::int64_t n) const;
    //! The input that is nearest in time to output k.
    std::int64_t input_at(std::int64_t k) const;
    //! The inputs that must follow an output's instant before it is given out.
    int lookahead() const { return d_taps / 2; }
    //! Whether the rates differ.
    bool active() const { return d_up != d_down; }

private:
    void design(double passband);
    void restart();
    void emit(cvec& out);
    void interpolate(const float* re, const float* im, std::int64_t fraction, cf32* out,
                     std::int64_t n) const;

    std::int64_t d_up = 1, d_down = 1; //!< out_rate / in_rate, in lowest terms
    int d_taps = 0;                    //!< inputs in one output
    int d_phases = 0;                  //!< filters for the instants between two inputs
    std::vector<float> d_filters;      //!< a row of d_taps for each phase, and one more

    std::vector<float> d_re, d_im; //!< the inputs held
    std::int64_t d_first = 0;      //!< where in them the next output's taps start
    std::int64_t d_fraction = 0;   //!< how far that output lies after an input, in 1 / d_up
};

} // namespace gr::sefdm::dsp
