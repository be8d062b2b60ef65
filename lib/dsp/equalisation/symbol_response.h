// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/common/planar.h"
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
    double column_energy(int i) const { return d_work[energy_row].re[i]; }
    //! As gram_model::band.
    void band(int width, cf64* out) const;

private:
    static constexpr int max_edges = 3;
    enum work_row : std::uint8_t { turn_row, envelope_row, energy_row, work_rows };

    //! A sample at which some edge's response is not zero.
    struct event {
        int at;
        std::array<cf64, max_edges> taps;
    };

    std::vector<event> events(const channel_taps& channel) const;
    cf64 turn(int subcarrier, int samples) const;
    template <typename Visit>
    void each_turn(int samples, Visit visit) const;
    void load_turns(int samples);
    void hold(int samples);
    void cross(const event& next, bool inside);
    void keep_envelope(int at, planar::row out);

    planar::row entering() const { return d_terms[0]; }
    planar::row leaving() const { return d_terms[1]; }
    //! The size of edge e.
    planar::row jumps(int e) const { return d_terms[2 + 2 * e]; }
    //! The window's correlation with the response to edge e.
    planar::row echoes(int e) const { return d_terms[3 + 2 * e]; }

    waveform d_w;
    std::vector<cf64> d_turns;
    std::vector<int> d_edges;
    planar::matrix d_terms, d_work; //!< a value for each subcarrier in every row
    planar::matrix d_inverses;      //!< 1 / (1 - w^k)
};

} // namespace gr::sefdm::dsp
