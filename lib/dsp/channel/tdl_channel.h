// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/channel/fir.h"
#include "dsp/channel/tdl_profile.h"

#include <random>

namespace gr::sefdm::dsp
{

struct tdl_options {
    tdl_profile profile = tdl_profile::c;
    double delay_spread = 300e-9; //!< RMS, in seconds
    std::optional<double> k_factor_db;
    double doppler_hz = 0;      //!< the largest shift; 0 holds each draw still
    std::int64_t block_len = 0; //!< samples between independent draws; 0 is never
    bool fractional = true;     //!< false rounds each path to the nearest sample
    std::uint64_t seed = 0;
};

//! A tapped-delay-line channel of 3GPP TR 38.901, with a mean power gain of 1.
class tdl_channel
{
public:
    //! Makes the first draw. Options out of range throw std::invalid_argument.
    tdl_channel(double sample_rate, const tdl_options& options);

    //! The samples by which filter() delays the first path, to make room for its precursors.
    int latency() const { return -d_now.first; }
    //! The taps that the next sample will meet. Their span is fixed, from delay -latency().
    const channel_taps& taps();
    //! The mean of |tap|^2 over draws, for each of taps().
    std::vector<double> mean_powers() const;

    //! out[k + latency()] = sum over d of h[d] in[k - d], however the stream is cut into calls.
    //! `out` may be `in`.
    void filter(const cf32* in, cf32* out, std::size_t n);

    //! Draws an independent channel and starts a new block. Echoes under way carry on.
    void redraw();
    //! As new, with this seed.
    void reset(std::uint64_t seed);

private:
    struct ray {
        cf64 gain, step; //!< now, and its turn from one knot to the next
    };
    struct path {
        tdl_path model;
        channel_taps pulse;
        std::vector<ray> rays; //!< they sum to the path's gain
    };
    static std::vector<path> lay_out(double sample_rate, const tdl_options& options);
    static channel_taps span(const std::vector<path>& paths);

    double uniform();
    void draw(path& p);
    void sum_paths(cvec& taps) const;
    void next_knot();
    bool moving() const { return d_doppler > 0; }

    std::vector<path> d_paths;
    double d_doppler; //!< cycles a sample
    std::int64_t d_block_len, d_block_age = 0;
    int d_knot_len = 0, d_knot_age = 0; //!< taps move in a straight line between knots
    channel_taps d_now;
    channel_taps d_start, d_slope; //!< from delay 0, and so latency() late
    cvec d_end, d_scratch;
    cvec d_input; //!< between runs, the samples that still echo
    std::mt19937_64 d_random;
};

} // namespace gr::sefdm::dsp
