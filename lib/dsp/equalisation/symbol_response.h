// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/equalisation/window_filter.h"

#include <array>

namespace gr::sefdm::dsp
{

/*!
 * The columns of A = H Phi in closed form.
 *
 * Column j obeys a[n] = w a[n - 1] + d[n], where w is its subcarrier's step and d is the channel's
 * response to the symbol's two or three edges. Between edges it only rotates, so a column costs as
 * much as there are taps, and each element of A^H A follows from a few sums kept for each column.
 */
class symbol_response
{
public:
    explicit symbol_response(const waveform& w);

    //! The N subcarriers' gains, for a window that starts `shift` samples late.
    void gains(const channel_taps& channel, int shift, cf32* out) const;

    //! The mean power of one received symbol, at each sample from delay channel.first on.
    std::vector<double> power_profile(const channel_taps& channel) const;

    //! Prepares band() and column_energy().
    void set(const channel_taps& channel, sample_window window);
    double column_energy(int i) const { return d_columns[i].energy; }
    //! As gram_model::band.
    void band(int width, cf64* out) const;

private:
    static constexpr int max_edges = 3;
    using edge_values = std::array<cf64, max_edges>;

    //! A sample at which some edge's response is not zero.
    struct event {
        int at;
        edge_values taps;
    };
    struct column {
        edge_values jumps;  //!< the size of each edge
        edge_values echoes; //!< the window's correlation with each edge's response
        cf64 entering, leaving;
        double energy;
    };

    std::vector<event> events(const channel_taps& channel) const;
    cf64 turn(int subcarrier, int samples) const;

    waveform d_w;
    std::vector<cf64> d_turns;
    std::vector<int> d_edges;
    std::vector<column> d_columns;
};

} // namespace gr::sefdm::dsp
