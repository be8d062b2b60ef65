// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/detection/sphere_search.h"

#include <algorithm>
#include <limits>

namespace gr::sefdm::dsp
{

namespace
{
constexpr double never = std::numeric_limits<double>::infinity();
//! Nodes between polls, a few hundredths of a second.
constexpr long poll_interval = 1 << 21;
//! A search that has not ended by now has most likely turned wrong near the root.
constexpr long first_nodes_a_level = 1000;
//! It starts again from a squared radius this much smaller, and widens it by steps of this factor.
constexpr double first_shrink = 50, widening = 1.4;
} // namespace

sphere_search::sphere_search(const axis& levels, std::function<void()> poll)
    : d_axis(levels), d_poll(std::move(poll))
{
}

void sphere_search::prepare(const band_ldl& factor, const std::vector<double>& ridge)
{
    const int count = d_axis.count;
    d_depth = factor.size() * count;
    d_chunks = std::max(ceil_div(d_depth, simd::lanes), 3);
    d_levels.resize(d_depth);
    d_best.assign(d_depth, 1);
    d_reach_above.resize(d_depth + 1);
    d_reach_below.resize(d_depth + 1);
    d_reach_at.resize(d_depth);
    d_columns.assign(static_cast<std::size_t>(d_depth) * d_chunks, chunk{});
    d_centres.assign(d_columns.size(), chunk{});
    for (int l = 0; l < d_depth; l++) {
        const int k = l / count;
        level& here = d_levels[l];
        here.pivot = factor.pivot(k);
        here.curve = std::max(here.pivot - ridge[k], 0.0);
        here.offset = ridge[k] * d_axis.top * d_axis.top;
        here.unbias = static_cast<float>(here.pivot / std::max(here.curve, 1e-12 * here.pivot));
        chunk* column = &d_columns[static_cast<std::size_t>(l) * d_chunks];
        for (int i = 0; i < k * count; i++) {
            const cf64 u = factor(i / count, k) * (l % count ? cf64(0, 1) : 1.0);
            column[i / 8].values[i % 8] = static_cast<float>(i % count ? u.imag() : u.real());
        }
    }
}

//! Makes the cheapest child of level l's node that has not been visited its next.
void sphere_search::scan_next(int l)
{
    level& here = d_levels[l];
    const double* prior = d_prior_costs + (l << d_axis.depth);
    int cheapest = 0;
    here.next_cost = never;
    for (int i = 0; i < 1 << d_axis.depth; i++) {
        const double x = 2.0 * i - d_axis.top;
        const double cost = here.base + (here.curve * x - here.slope) * x + prior[i];
        if ((here.visited >> i & 1) == 0 && cost < here.next_cost) {
            here.next_cost = cost;
            cheapest = i;
        }
    }
    here.next = static_cast<float>(2 * cheapest) - d_axis.top;
    here.visited |= 1U << cheapest;
}

/*!
 * Dives along best children, noting the runner-up at each level, then resumes from the lowest
 * runner-up that the visitor still admits. Chunks is d_chunks where that is known, otherwise 0.
 */
template <sphere_search::order Order, int Chunks, typename Visitor>
SEFDM_INLINE bool sphere_search::walk(Visitor& visitor, long max_nodes)
{
    const std::size_t stride = Chunks ? Chunks : d_chunks;
    const int depth = d_depth;
    const float top = d_axis.top;
    level* const levels = d_levels.data();
    const chunk* const columns = d_columns.data();
    chunk* const centres = d_centres.data();

    const auto choose_next = [top](level& here) {
        const bool up =
            here.low <= -top || (here.high < top && here.low + here.high < 2 * here.target);
        here.next = up ? here.high + 2 : here.low - 2;
        const double cost = here.base + (here.curve * here.next - here.slope) * here.next;
        here.next_cost = here.next > top ? never : cost;
    };

    long nodes = 0, next_poll = poll_interval;
    double cost = 0;
    for (int l = depth - 1;;) {
        level* here = levels + l;
        const float centre = centres[l * stride + (l >> 3)].values[l & 7];
        const double slope = 2 * here->pivot * centre;
        const double base = cost + here->offset + slope * centre / 2;
        if constexpr (Order == order::binary) {
            here->x = std::copysign(1.0F, centre);
            here->next_cost = base + here->curve + std::abs(slope);
            cost = base + here->curve - std::abs(slope);
        } else if constexpr (Order == order::scan) {
            here->base = base;
            here->slope = slope;
            here->visited = 0;
            scan_next(l);
            here->x = here->next;
            cost = here->next_cost;
            scan_next(l);
        } else {
            here->base = base;
            here->slope = slope;
            here->target = centre * here->unbias;
            here->x = here->low = here->high = simd::nearest_level(here->target, top);
            cost = base + (here->curve * here->x - slope) * here->x;
            choose_next(*here);
        }
        nodes++;

        while (!visitor.enter(l, here->x, cost) || l == 0) {
            while (!(levels[l].next_cost < visitor.limit(l)))
                if (++l == depth) {
                    d_nodes = nodes;
                    return true;
                }
            if (++nodes >= max_nodes)
                return false;
            if (nodes >= next_poll) {
                next_poll += poll_interval;
                if (d_poll)
                    d_poll();
            }
            here = levels + l;
            cost = here->next_cost;
            if constexpr (Order == order::binary) {
                here->x = -here->x;
                here->next_cost = never;
            } else if constexpr (Order == order::scan) {
                here->x = here->next;
                scan_next(l);
            } else {
                here->x = here->next;
                here->low = std::min(here->low, here->x);
                here->high = std::max(here->high, here->x);
                choose_next(*here);
            }
        }

        const std::size_t row = l * stride;
        const float x = here->x;
        for (int c = 0; c < (Chunks ? Chunks : (l + 7) >> 3); c++)
            centres[row - stride + c].values =
                centres[row + c].values - x * columns[row + c].values;
        l--;
    }
}

//! Shrinks the sphere to each leaf that it meets.
struct sphere_search::nearest_leaf {
    sphere_search& search;
    double radius;

    double limit(int /*level*/) const { return radius; }

    SEFDM_INLINE bool enter(int l, float /*x*/, double cost)
    {
        if (!(cost < radius))
            return false;
        if (l == 0) {
            radius = cost;
            for (int i = 0; i < search.d_depth; i++)
                search.d_best[i] = search.d_levels[i].x;
        }
        return true;
    }
};

//! Enters a node only if a leaf under it could narrow some bit's gap.
struct sphere_search::rival_leaves {
    sphere_search& search;
    double* gaps;
    const double* tolls;
    //! The widest gap among the bits that the path changes from level l up.
    double* above;
    //! The widest among all bits below l, less their tolls; and that or one of level l's own.
    double *below, *at;

    unsigned changed(int l, float x) const
    {
        return search.d_axis.label(x) ^ search.d_axis.label(search.d_best[l]);
    }

    double widest(int l, unsigned bits, double gap) const
    {
        for (int d = 0; d < search.d_axis.depth; d++)
            gap = std::max(gap, bits >> d & 1 ? gaps[l * search.d_axis.depth + d] : 0);
        return gap;
    }

    void survey()
    {
        below[0] = above[search.d_depth] = 0;
        for (int l = 0, bit = 0; l < search.d_depth; l++) {
            at[l] = below[l + 1] = below[l];
            for (int d = 0; d < search.d_axis.depth; d++, bit++) {
                at[l] = std::max(at[l], gaps[bit]);
                below[l + 1] = std::max(below[l + 1], gaps[bit] - tolls[bit]);
            }
        }
    }

    double limit(int l) const { return search.d_radius + std::max(above[l + 1], at[l]); }

    bool enter(int l, float x, double cost)
    {
        const double gap = cost - search.d_radius;
        above[l] = widest(l, changed(l, x), above[l + 1]);
        if (!(gap < std::max(above[l], below[l])))
            return false;
        if (l > 0)
            return true;
        for (int i = search.d_depth - 1; i >= 0; i--) {
            const unsigned bits = changed(i, search.d_levels[i].x);
            for (int d = 0; d < search.d_axis.depth; d++)
                if (double& known = gaps[i * search.d_axis.depth + d]; bits >> d & 1)
                    known = std::min(known, gap);
            above[i] = widest(i, bits, above[i + 1]);
        }
        survey();
        return true;
    }
};

SEFDM_VECTORISED bool sphere_search::walk_nearest(double radius, long max_nodes)
{
    nearest_leaf visitor{*this, radius};
    bool finished = false;
    if (d_prior_costs)
        finished = walk<order::scan, 0>(visitor, max_nodes);
    else if (d_axis.depth == 1)
        finished = d_chunks == 3 ? walk<order::binary, 3>(visitor, max_nodes)
                                 : walk<order::binary, 0>(visitor, max_nodes);
    else
        finished = d_chunks == 3 ? walk<order::zigzag, 3>(visitor, max_nodes)
                                 : walk<order::zigzag, 0>(visitor, max_nodes);
    if (visitor.radius < radius)
        d_radius = visitor.radius;
    return finished;
}

bool sphere_search::closest(const cf64* v, const double* prior_costs, long max_nodes)
{
    d_prior_costs = prior_costs;
    chunk* root = &d_centres[static_cast<std::size_t>(d_depth - 1) * d_chunks];
    const auto* axes = reinterpret_cast<const double*>(v);
    const int skip = 2 / d_axis.count;
    for (int l = 0; l < d_depth; l++)
        root[l >> 3].values[l & 7] = static_cast<float>(axes[l * skip]);
    d_radius = never;
    const long first_try = std::min(max_nodes, first_nodes_a_level * d_depth);
    if (walk_nearest(never, first_try))
        return true;
    // A wrong turn near the root leaves a huge sphere, all of whose nodes would be visited. Small
    // spheres cost next to nothing, so widen from one of them until it holds a point.
    long left = max_nodes - first_try;
    for (double radius = d_radius / first_shrink; left > 0; radius *= widening, left -= d_nodes) {
        if (!walk_nearest(std::min(radius, d_radius), left))
            return false;
        if (!(radius < d_radius && radius > 0))
            return true;
    }
    return false;
}

bool sphere_search::rivals(double* gaps, const double* tolls, long max_nodes)
{
    rival_leaves visitor{
        *this, gaps, tolls, d_reach_above.data(), d_reach_below.data(), d_reach_at.data()};
    visitor.survey();
    return d_prior_costs ? walk<order::scan, 0>(visitor, max_nodes)
                         : walk<order::zigzag, 0>(visitor, max_nodes);
}

} // namespace gr::sefdm::dsp
