// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/coding/ldpc_graph.h"

#include "dsp/coding/ldpc_tables.h"
#include "dsp/common/numeric.h"

#include <sstream>

namespace gr::sefdm::dsp
{

namespace
{
//! The columns that the information may take up, Kb in section 5.2.2.
int usable_columns(int base_graph, int info_len)
{
    if (base_graph == 1)
        return 22;
    return info_len > 640 ? 10 : info_len > 560 ? 9 : info_len > 192 ? 8 : 6;
}

//! sum[i] ^= column[(i + shift) mod size].
void add_shifted(const std::uint8_t* column, int shift, int size, std::uint8_t* sum)
{
#pragma omp simd
    for (int i = 0; i < size - shift; i++)
        sum[i] ^= column[i + shift];
    sum += size - shift;
#pragma omp simd
    for (int i = 0; i < shift; i++)
        sum[i] ^= column[i];
}
} // namespace

ldpc_graph::ldpc_graph(int base_graph, int info_len, int sent_len)
    : lifting(max_lifting + 1), info_len(info_len), info_columns(base_graph == 1 ? 22 : 10),
      hidden_columns(2), core_rows(4)
{
    std::size_t set = 0;
    for (std::size_t i = 0; i < lifting_bases.size(); i++) {
        int size = lifting_bases[i];
        while (size * usable_columns(base_graph, info_len) < info_len)
            size *= 2;
        if (size < lifting) {
            lifting = size;
            set = i;
        }
    }
    const run parity = sent_runs(sent_len)[1];
    columns = std::max(ceil_div(parity.end + parity.offset, lifting), info_columns + core_rows);
    rows.resize(columns - info_columns);
    const auto lift = [&](const auto& entries) {
        for (const auto& [row, column, shifts] : entries) {
            const bool filler = column < info_columns && column * lifting >= info_len;
            if (row < rows.size() && !filler)
                rows[row].push_back({column, shifts[set] % lifting});
        }
    };
    base_graph == 1 ? lift(base_graph_1) : lift(base_graph_2);
}

ldpc_graph::ldpc_graph(const std::string& table, int info_len)
    : info_len(info_len), columns(matched_columns), column_order(columns)
{
    constexpr double shift_range = 1000;
    std::istringstream text(table);
    for (int& column : column_order)
        text >> column;
    // Each row ends in a semicolon, and its edges are column:shift.
    rows.resize(std::count(table.begin(), table.end(), ';'));
    info_columns = columns - static_cast<int>(rows.size());
    lifting = ceil_div(info_len, info_columns);
    for (std::size_t r = 0; r < rows.size(); r++, text.ignore()) {
        for (edge e{}; text.peek() != ';' && (text >> e.column).ignore() >> e.shift;)
            rows[r].push_back({e.column, static_cast<int>(1.0 * e.shift * lifting / shift_range)});
        // Only the last row of the core has no parity column after its own.
        if (core_rows == 0 && rows[r].back().column == info_columns + static_cast<int>(r))
            core_rows = static_cast<int>(r) + 1;
    }
}

void ldpc_graph::complete(std::uint8_t* word) const
{
    std::fill(word + info_len, word + columns * lifting, 0);
    const auto column = [&](int index) { return word + index * lifting; };

    // In the sum of the core rows all parity cancels, but for one shift of its first column:
    // that column is in three of them, and two of those shifts are equal.
    std::vector<std::uint8_t> sum(lifting);
    int odd_shift = 0;
    for (int r = 0; r < core_rows; r++) {
        for (const edge& e : rows[r]) {
            if (e.column < info_columns)
                add_shifted(column(e.column), e.shift, lifting, sum.data());
            else if (e.column == info_columns)
                odd_shift ^= e.shift;
        }
    }
    add_shifted(sum.data(), lifting - odd_shift, lifting, column(info_columns));

    // Every row but the core's last then ends in one unknown column, which is not shifted.
    for (std::size_t r = 0; r < rows.size(); r++) {
        if (static_cast<int>(r) == core_rows - 1)
            continue;
        std::uint8_t* unknown = column(rows[r].back().column);
        for (std::size_t i = 0; i + 1 < rows[r].size(); i++)
            add_shifted(column(rows[r][i].column), rows[r][i].shift, lifting, unknown);
    }
}

} // namespace gr::sefdm::dsp
