// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <algorithm>
#include <array>
#include <cstdint>
#include <string>
#include <vector>

namespace gr::sefdm::dsp
{

/*!
 * The parity checks of one code block. A codeword is `columns` groups of `lifting` bits: the
 * information, zeros as filler, and then parity. Rows whose parity is not sent, and columns of
 * filler alone, are left out of the checks.
 */
struct ldpc_graph {
    static constexpr int matched_columns = 30;

    //! Check i of a row takes bit (i + shift) mod lifting of the column.
    struct edge {
        int column, shift;
    };

    ldpc_graph() = default;
    //! Base graph 1 or 2 of 3GPP TS 38.212, section 5.3.2, of which `sent_len` bits are sent.
    ldpc_graph(int base_graph, int info_len, int sent_len);
    //! A matched code's, from a table like those of matched_tables.cc. All of it is sent.
    ldpc_graph(const std::string& table, int info_len);

    //! Sent bits from `first` to before `end` lie `offset` further on in the codeword.
    struct run {
        int first, end, offset;
    };

    //! The information and then the parity: section 5.4.2.1, with redundancy version 0.
    std::array<run, 2> sent_runs(int sent_len) const
    {
        const int hidden = hidden_columns * lifting, info_sent = std::max(info_len - hidden, 0);
        return {
            {{0, info_sent, hidden}, {info_sent, sent_len, info_columns * lifting - info_sent}}};
    }

    bool matched() const { return !column_order.empty(); }

    //! Writes the filler and the parity after the information in `word`.
    void complete(std::uint8_t* word) const;

    int lifting = 0, info_len = 0, info_columns = 0, columns = 0;
    //! The leading columns of information, which are never sent.
    int hidden_columns = 0;
    //! The rows that must be solved together. Each later row has a parity column to itself.
    int core_rows = 0;
    //! A matched code's columns, in the order in which they take the frame's places.
    std::vector<int> column_order;
    //! Each row's edges, in order of column.
    std::vector<std::vector<edge>> rows;
};

} // namespace gr::sefdm::dsp
