// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/common/numeric.h"

#include <gnuradio/sefdm/dsp/impairment_settings.h>

#include <cstdint>

namespace gr::sefdm::dsp
{

/*!
 * Applies impairment_settings to a stream, in place. The result depends on the seed, and not on how
 * the stream is chunked. Each fault has random numbers of its own, so adding one changes no other.
 *
 * impairments.cc needs no other source file and no library, so the software USRP compiles it in.
 */
class impairments
{
public:
    explicit impairments(const impairment_settings& settings, std::uint64_t seed = 0);

    //! From the next sample. Phases run on. Bad settings throw, and leave the old ones in force.
    void set(const impairment_settings& settings);
    //! Starts a new stream.
    void seed(std::uint64_t seed);

    //! The radios' faults, in this order: IQ imbalance, leak, amplifier, phase noise and offset.
    void distort(cf32* samples, std::size_t n);
    //! The band's faults: adds the neighbour, the tone and the impulses. A channel goes between.
    void interfere(cf32* samples, std::size_t n);
    //! Both.
    void apply(cf32* samples, std::size_t n);

private:
    //! SplitMix64: one word of state, so it is cheap to seed for every frame of a simulation.
    struct random_words {
        std::uint64_t state = 0;
        double uniform(); //!< on (0, 1]
        cf32 gaussian();  //!< of unit power
    };

    float amplitude(double level_db) const;
    void compress(cf32* samples, std::size_t n, double backoff_db) const;
    void turn(cf32* samples, std::size_t n);
    void add_neighbour(cf32* samples, std::size_t n, float level);
    void add_impulses(cf32* samples, std::size_t n, float level);

    impairment_settings d_settings;
    random_words d_phase_random, d_neighbour_random, d_impulse_random;
    cf64 d_leak, d_carrier, d_tone, d_neighbour_carrier; //!< unit phasors
    cvec d_neighbour_points; //!< the last few, which the neighbour's samples are interpolated from
    double d_neighbour_time = 0; //!< since the middle one of them, in points
};

} // namespace gr::sefdm::dsp
