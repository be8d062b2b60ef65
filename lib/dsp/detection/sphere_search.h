// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/detection/axis.h"
#include "dsp/detection/band_ldl.h"

#include <functional>

namespace gr::sefdm::dsp
{

/*!
 * Schnorr-Euchner enumeration, with one tree level an axis, from the last to the first.
 *
 * With G + C = U^H D U, the metric is |D^1/2 (U x - v)|^2 - x^H C x. Adding C top^2 makes every
 * level's share positive, so that the ridge C prunes the tree and changes no decision.
 */
class sphere_search
{
public:
    sphere_search(const axis& levels, std::function<void()> poll);

    void prepare(const band_ldl& factor, const std::vector<double>& ridge);

    /*!
     * Finds the best levels for the whitened `v`. Returns false if the budget ran out first. Unless
     * null, `prior_costs` holds what each level of each axis adds to the metric, none negative.
     */
    bool closest(const cf64* v, const double* prior_costs, long max_nodes);
    //! One level an axis, I before Q.
    const float* best() const { return d_best.data(); }

    /*!
     * After closest(), lowers gaps[axis * depth + bit] from an upper bound to the least increase
     * of the metric that changes that bit. `tolls` holds the prior cost that any change of each
     * bit must pay. Returns false if the budget ran out first.
     */
    bool rivals(double* gaps, const double* tolls, long max_nodes);

private:
    struct alignas(32) chunk {
        simd::floats values;
    };
    struct level {
        // Level x costs (curve x - 2 pivot centre) x + pivot centre^2 + offset.
        double pivot, curve, offset;
        float unbias; //!< from the centre to where that cost is least
        // The node being visited.
        double base, slope; //!< its children cost base + (curve x - slope) x
        double next_cost;   //!< of the best child not yet visited
        float x, next, low, high, target;
        unsigned visited; //!< with priors, a bit for each child
    };
    //! How a node's children are put in order of cost.
    enum class order : std::uint8_t {
        binary, //!< by the centre's sign
        zigzag, //!< outwards from the centre
        scan    //!< by comparing them all, since priors can favour any
    };
    struct nearest_leaf;
    struct rival_leaves;

    void scan_next(int l);
    template <order Order, int Chunks, typename Visitor>
    bool walk(Visitor& visitor, long max_nodes);
    bool walk_nearest(double radius, long max_nodes);

    axis d_axis;
    std::function<void()> d_poll;
    int d_depth = 0, d_chunks = 0;
    double d_radius = 0; //!< the cost of d_best
    long d_nodes = 0;    //!< in the last walk that finished
    std::vector<level> d_levels;
    //! Row l: level l's column of U, and the centres of the levels up to l given those above.
    std::vector<chunk> d_columns, d_centres;
    std::vector<float> d_best;
    std::vector<double> d_reach_above, d_reach_below, d_reach_at;
    const double* d_prior_costs = nullptr;
};

} // namespace gr::sefdm::dsp
