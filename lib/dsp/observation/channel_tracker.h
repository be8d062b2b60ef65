// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/observation/drift_smoother.h"
#include "dsp/observation/moving_channel.h"
#include "dsp/observation/observed_frame.h"

namespace gr::sefdm::dsp
{

/*!
 * Makes the track of a body's channel. It starts from the training's taps and the drift that the
 * pilots show, which is all that a steady channel needs. If the pilots then fit badly, it fits the
 * taps again with them, and if they still do, it interpolates the taps between them.
 */
class channel_tracker
{
public:
    explicit channel_tracker(frame_body& body);

    //! `frame` must live until the next call. `tolerance` is the modulation's model_tolerance().
    void start(const acquired_frame& frame, const channel_estimate& estimate, double tolerance);

    //! Measures the drift at every symbol, given its z under the present track and what it held.
    void retrack(const observed_frame& observed, const soft_points& points);
    //! Fits a steady channel's taps to the symbols too. It follows a retrack() with those points.
    void refit(const soft_points& points);

    //! A point's energy over the noise variance, with the training's taps.
    double training_snr() const { return d_training_snr; }

private:
    void use(const channel_estimate& estimate);
    void measure_pilot(int place, const cf32* points);
    void measure_pilots(const cf32* points);
    void smooth();
    double pilot_misfit() const;
    void add_data(const soft_points& points, tap_equations& equations);
    float open_noise(float variance) const;
    void refit_taps(const soft_points* points);
    void interpolate_taps(bool keep_drift);
    drift applied(int place) const;
    void raise_noise();

    frame_body& d_body;
    const acquired_frame* d_frame = nullptr;
    double d_tolerance = 0, d_training_snr = 0;
    float d_points_gain = 1; //!< the factor that brings unsure points to the pilots' level
    drift_smoother d_drift;
    std::vector<channel_track::place> d_base; //!< the track without d_drift's part

    //! Sums over the pilots, in noise variances of the base track.
    struct {
        int count = 0;
        double residual = 0; //!< what their gain and delay left unexplained
        double excused = 0;  //!< how much of that is known not to be noise
        double energy = 0;
    } d_pilots;

    // Only frames that need them pay for these.
    std::optional<tap_estimator> d_estimator;
    std::optional<moving_channel> d_interpolator;
    cvec d_z;
};

} // namespace gr::sefdm::dsp
