// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/common/fft.h"
#include "dsp/common/planar.h"

#include <array>

namespace gr::sefdm::dsp
{

//! Signals that may be in the received samples besides the known one, each with an unknown weight.
struct offset_shapes {
    //! Any signal, such as what a unit DC offset adds to each sample, or null to fit none.
    const cf32* extra = nullptr;
    //! Whether to fit a constant: the transmitter's carrier leak, once the frequency is corrected.
    bool leak = false;
    //! Whether `extra` is a steady tone, which is quicker to correlate.
    bool steady = false;
};

//! The received samples' side of the equations.
struct tap_observation {
    std::vector<cf64> cross; //!< X^H y
    double energy = 0;       //!< y^H y
    double count = 0;        //!< of samples
};

/*!
 * The normal equations of y = X h + noise. X has a column for each delay of a known signal, then
 * one for an extra signal and one for the carrier leak.
 */
class tap_equations
{
public:
    //! Delays from `first` to `last`, inclusive: at most 1100 of them.
    tap_equations(int first, int last);

    int first() const { return d_first; }
    int taps() const { return d_taps; }
    int extra_column() const { return d_taps; }
    int leak_column() const { return d_taps + 1; }
    int columns() const { return d_taps + offsets; }

    void reset();
    //! The same, with a window of delays that is no longer than the first.
    void reset(int first, int last);
    //! Scales the weight of everything added so far.
    void forget(double factor);
    /*!
     * Adds the observations y[0..n), where y[k] = sum over d of h[d] x[k - d]. Reads x from
     * x[-last] to x[n - 1 - first].
     */
    void add(const cf32* x, const cf32* y, int n, offset_shapes shapes = {});
    //! As reset() and add(), where x and n are those of the one add() so far, if any. X^H X is
    //! kept, which is most of the work for a wide window of delays.
    void replace(const cf32* x, const cf32* y, int n, offset_shapes shapes);

    const tap_observation& observation() const { return d_observation; }
    //! (X^H X)[a, a].
    double column_energy(int a) const;
    //! Column b of X^H X.
    void gram_column(int b, planar::row out) const;

private:
    static constexpr int offsets = 2;
    //! The received samples, the extra signal and the known signal itself.
    using signal_set = std::array<const cf32*, 3>;

    void correlate(const cf32* x, int n, const signal_set& signals);
    void add_received(const cf32* x, const cf32* y, int n, offset_shapes shapes);
    void add_gram(const cf32* x, int n);
    void add_tone(const cf32* x, int n, cf64 lag_zero, cf64 first, cf64 last, cf64 step,
                  std::vector<cf64>& column) const;

    int d_first, d_taps;
    fft d_fft;
    //! Row b holds (X^H X)[b + k, b] at k, for the taps alone. It is not read while `d_empty`.
    planar::matrix d_gram;
    bool d_empty = true;
    std::array<std::vector<cf64>, offsets> d_offset_columns;
    tap_observation d_observation;

    planar::matrix d_edges;
    std::vector<cf64> d_lags;
    cvec d_spectrum, d_sums;
};

} // namespace gr::sefdm::dsp
