// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/framing/frame_layout.h"
#include "dsp/observation/frame_reader.h"
#include "dsp/observation/symbol_matcher.h"

namespace gr::sefdm::dsp
{

//! The channel through a body: taps that hold for stretches of it, and each place's drift.
struct channel_track {
    struct place {
        drift correction;
        int stretch = 0;
        float noise_var = 0; //!< of a corrected sample
        float gain_var = 0;  //!< of the complex gain that `correction` leaves
    };
    std::vector<channel_state> stretches;
    std::vector<place> places;
    bool moving = false; //!< whether the taps were interpolated between pilots
};

//! A body's samples, seen through a track of its channel.
class frame_body
{
public:
    frame_body(const waveform& waveform, receiver_kind receiver, cvec pilot_points);

    const waveform w;
    const receiver_kind kind;

    frame_reader reader;
    symbol_matcher matcher;
    body_layout layout; //!< as set_layout() left it, like the pilot
    cvec pilot;
    channel_track track;
    //! The symbol period that was sent just before the body, or nothing.
    cvec lead_in;

    void set_layout(const body_layout& places);
    int position(int place) const { return layout.start + place * w.symbol_period(); }

    //! Makes the matcher model a place's stretch.
    void select(int place) { matcher.set_channel(track.stretches[track.places[place].stretch]); }
    //! The same, but the one-tap receiver takes its gains from the pilot before the place.
    void prepare(int place);
    //! Writes the z of a place that is selected. `points` holds all data symbols, of which only the
    //! one before is read, for its echo. It may be null.
    void match(int place, const cf32* points, cf32* z);
    //! Writes a place's symbol period as it was sent, unaligned. False if it is not known.
    bool sent(int place, const cf32* points, cf32* period);

    //! The noise variance that does as much harm as an error of this energy in a symbol's samples.
    float as_noise(float error_energy) const { return error_energy / d_dimensions; }
    //! A symbol fills about alpha N dimensions.
    float dimensions() const { return d_dimensions; }

private:
    const cf32* window(int place);
    const cf32* echoing(int place, const cf32* points);

    modem d_modem;
    float d_dimensions;
    int d_trained_on = -1; //!< the pilot whose gains the one-tap receiver holds
    cvec d_unit_pilot, d_pilot_period, d_previous;
};

} // namespace gr::sefdm::dsp
