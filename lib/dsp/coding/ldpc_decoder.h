// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/coding/ldpc_graph.h"

#include <volk/volk_alloc.hh>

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

    //! One edge of the graph, as offsets into the columns' store.
    struct link {
        int read, write;
    };

    //! Everything that the vector loops work on.
    struct workspace {
        int lifting = 0, padded = 0;
        //! The rows in the order of decoding: each one's degree, and all their links.
        std::vector<int> degrees;
        std::vector<link> links;
        /*!
         * Each column's posterior ratios, in the rotation of the row that wrote them, and twice
         * over so that the next row reads its own rotation in one piece.
         */
        volk::vector<std::int16_t> columns;
        //! Where each link finds its column between passes.
        std::vector<int> resting;
        //! From checks to bits, for each link; and from bits to checks, for one row.
        volk::vector<std::int16_t> messages, incoming;
    };

    void prepare(const ldpc_graph& graph);

    /*!
     * Replaces the ratios of a whole codeword by posterior ones, and returns whether they satisfy
     * every check. `reach` is reach_nats in the ratios' unit.
     */
    bool decode(std::int16_t* word, int reach);

private:
    workspace d_work;
    //! Each column's rotation between passes.
    std::vector<int> d_rotations;
};

} // namespace gr::sefdm::dsp
