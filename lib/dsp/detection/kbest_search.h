// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/detection/feedback_filter.h"
#include "dsp/detection/priors.h"

namespace gr::sefdm::dsp
{

/*!
 * Breadth-first search that keeps the K best paths at each subcarrier. Each path offers the two
 * nearest levels of each axis. A few blocks behind the front, the best path's points become final
 * and the paths that disagree are dropped, so that the list is spent on recent doubts and the far
 * taps are applied only once.
 */
class kbest_search
{
public:
    //! One search, as list_search takes it.
    struct job {
        const feedback_filter& filter;
        const axis& levels;
        int survivors;
        simd::block* v;
        void* tree; //!< node_bytes for each survivor of each subcarrier
        cf32* x;
        float* gaps;
        //! Null, or for a filter whose ridge pulls each point towards its mean in place of 0.
        const priors* prior;
        float scale; //!< from the priors' costs to the metric
    };
    static constexpr std::size_t node_bytes = 20;
    //! A gap above this means that no path had the other value of the bit.
    static constexpr float no_rival = 1e29F;

    kbest_search(const axis& levels, bool portable);

    /*!
     * Finds x from the whitened v, which it overwrites. `survivors` is 8, 16 or 64, and with priors
     * 16 or 64. Unless null, `gaps` receives, for each bit in map_bits order, how far the best path
     * with the other value was behind x when it was last seen.
     */
    void run(const feedback_filter& filter, int survivors, block_vector& v, cf32* x, float* gaps,
             const priors* prior, float scale);

private:
    axis d_axis;
    bool d_avx2;
    std::vector<simd::block> d_tree;
};

} // namespace gr::sefdm::dsp
