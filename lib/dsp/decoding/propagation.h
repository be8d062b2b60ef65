// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/detection/linear_step.h"
#include "dsp/detection/soft_mapper.h"
#include "dsp/observation/symbol_source.h"

namespace gr::sefdm::dsp
{

/*!
 * Detects a whole frame by expectation propagation (Minka, 2001), with no search. Each round takes
 * the points as Gaussian, and estimates each from z and the others. The code and the constellation
 * then sharpen those estimates into the next round's Gaussians. With a mean m for each point and
 * a variance v for each group of subcarriers, a round is:
 *
 *     estimate r, with error variance t     from z, G, m and v: see linear_step
 *     posterior mean p, with variance q     from r, t and the code's priors: see soft_mapper
 *     m = (p - (q / t) r) / (1 - q / t),    v = q / (1 - q / t)
 *
 * The last line divides the posterior by the estimate's own Gaussian, so that no point is told its
 * own noise. q and q / t are averages, as in vector approximate message passing (Rangan, Schniter
 * and Fletcher, 2019). They are taken over each group, since a faded subcarrier owes far less to
 * its estimates than a strong one. m and v are damped.
 */
class propagation
{
public:
    propagation(int size, modulation_kind modulation);

    //! Forgets the last frame. The last `known` points are padding, of which the priors are sure.
    void start(const observed_frame& frame, const float* prior = nullptr, std::size_t known = 0);
    //! A round's first half: the extrinsic ratio of every bit, given their priors.
    void detect(symbol_source& source, const float* prior, float* llr);
    //! Its second half, with the new priors.
    void update(const observed_frame& frame, const float* prior);

    //! The Gaussians. They know the constellation as well as the code, but not their own noise.
    void believe(soft_points& points) const;
    //! Whether the last estimates owe so little to the other points that knowing them cannot help.
    bool settled() const { return d_settled; }
    //! Whether nearly every symbol has been far from all its points, as when the data is noise.
    bool surprised() const;

private:
    void update_group(int first, int end);

    int d_size;
    bool d_real;
    soft_mapper d_mapper;
    linear_step d_step;
    std::uint64_t d_revision = 0; //!< of the model that d_step has
    bool d_settled = false;
    std::size_t d_open = 0; //!< the points that are not known

    //! The Gaussians. A variance is twice that of one axis, whether or not a point has two.
    cvec d_means;
    std::vector<float> d_variances; //!< for each subcarrier
    float d_mean_variance = 1;
    //! For each subcarrier, sums over the frame: of q, of q / t, and of the points themselves.
    std::vector<float> d_variance_sums, d_owed_sums, d_counts;
    std::vector<float> d_owed; //!< the mean q / t of each subcarrier's group
    cvec d_estimates, d_posterior;
    std::vector<float> d_weights, d_posterior_variances;
    std::vector<float> d_excess; //!< each symbol's variance beyond what the observer gave
};

} // namespace gr::sefdm::dsp
