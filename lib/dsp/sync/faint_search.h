// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/sync/preamble_locator.h"

namespace gr::sefdm::dsp
{

/*!
 * Finds a preamble of few bins at an SNR where its halves do not visibly repeat.
 *
 * A dozen bins show too little repetition to open the gate at the threshold of a coded link, though
 * a matched filter sees the preamble clearly. So this runs the matched filter, at every delay and
 * frequency, wherever the narrow stream holds a weak signal. It assumes one path, as suits so
 * narrow a band. Without it, a third of `nb-iot`'s LDPC frames at -7 dB are missed.
 */
class faint_search
{
public:
    //! Whether this preamble needs it, and leaves room outside its band to measure the noise.
    static bool suits(const known_preamble& known);

    explicit faint_search(const known_preamble& known);

    /*!
     * Whether two halves hold a weak signal, from their power at the full rate (`wide`, less DC),
     * and their power and the size of their lagged product in the narrow stream, all a sample.
     */
    bool worth_a_look(double wide, double narrow, double lagged) const;

    //! Looks within half of a half of `near`, and reads up to 3.5 halves after it. Never sure.
    sighting look(const stream_buffer& x, std::int64_t near);

private:
    struct path {
        double evidence = 0;
        float purity = 0; //!< its share of the energy in the band
        double cfo_bins = 0;
        int lag = 0; //!< within half of a half of 0
    };

    path strongest_path(const cf32* x);

    const known_preamble& d_known;
    int d_half;
    double d_least_contrast, d_most_contrast;
    fft d_fft;
    cvec d_bins;
    std::vector<float> d_energies;
};

} // namespace gr::sefdm::dsp
