// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/detection/axis.h"
#include "dsp/detection/feedback_filter.h"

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
    //! The paths that survive at each subcarrier, K entries each, the best first.
    struct tree {
        std::vector<std::uint8_t> parent;
        std::vector<cf32> point;
        std::vector<float> cost;       //!< above the best survivor's
        std::vector<float> first_cost; //!< likewise, for the best child of each path before
    };

    kbest_search(int size, const axis& levels, bool portable);

    //! Finds x from the whitened v, which it overwrites. `survivors` is 8, 16 or 64.
    void run(const feedback_filter& filter, int survivors, block_vector& v, cf32* x);

    /*!
     * After run(), for each bit in map_bits order, how far the best path with the other value was
     * behind x when it was last seen. Infinite where there was none.
     */
    void rivals(float* gaps) const;

private:
    int d_size, d_survivors = 0;
    axis d_axis;
    bool d_avx2;
    tree d_tree;
};

} // namespace gr::sefdm::dsp
