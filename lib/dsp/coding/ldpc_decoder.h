// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/coding/ldpc_graph.h"

#include <boost/align/aligned_allocator.hpp>

namespace gr::sefdm::dsp
{

/*!
 * Layered belief propagation on one code block, in 16-bit integers. Unlike elsewhere, a ratio is
 * positive for 0, so that its sign bit is the decision.
 */
class ldpc_decoder
{
public:
    //! The largest input. Messages may grow to four times this, and so overrule any input.
    static constexpr int max_level = 511;

    //! Aligned for the widest vector.
    using levels = std::vector<std::int16_t, boost::alignment::aligned_allocator<std::int16_t, 64>>;

    //! One edge of the graph, as offsets into the columns' store.
    struct link {
        int read, write;
    };

    //! Everything that the vector loops work on.
    struct workspace {
        int lifting = 0, padded = 0;
        bool thorough = false; //!< whether checks are updated the slower and better way
        //! The rows in the order of decoding: each one's degree, and all their links.
        std::vector<int> degrees;
        std::vector<link> links;
        /*!
         * Each column's posterior ratios, in the rotation of the row that wrote them, and twice
         * over so that the next row reads its own rotation in one piece.
         */
        levels columns;
        //! Where each link finds its column between passes.
        std::vector<int> resting;
        //! For one row: the messages from bits to checks, and three summaries of each check's.
        levels incoming, summaries;
    };

    //! How far the decoding of a block has come.
    struct progress {
        //! From checks to bits, for each link.
        levels messages;
        int passes = 0; //!< 0 starts afresh, which a valid block does too
        //! The least share of the checks that has failed, and the pass after which it did.
        float fewest_failed = 1;
        int best_pass = 0;
        bool valid = false; //!< whether every check holds
    };

    //! Whether to make another pass, after so many in this call.
    using patience = bool (*)(const progress& state, int passes);

    void prepare(const ldpc_graph& graph);

    /*!
     * Replaces the ratios of a whole codeword by posterior ones. To carry on from earlier passes,
     * they must include what those added. `reach` is reach_nats in the ratios' unit.
     */
    void decode(std::int16_t* word, int reach, progress& state, patience go_on);

private:
    workspace d_work;
    //! Each column's rotation between passes.
    std::vector<int> d_rotations;
    levels d_spare_messages;
};

} // namespace gr::sefdm::dsp
