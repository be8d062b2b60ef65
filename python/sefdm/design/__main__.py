# SPDX-License-Identifier: GPL-3.0-or-later
"""Prints lib/dsp/coding/matched_tables.cc, after searching for each code afresh."""

from __future__ import annotations

import textwrap

from ._recipes import CODES, MODULATIONS, remake

_SOURCE = """\
// SPDX-License-Identifier: GPL-3.0-or-later
// Written by `python -m gnuradio.sefdm.design`. These tables are part of the frame format.
#include "dsp/coding/matched_tables.h"

#include <algorithm>

namespace gr::sefdm::dsp
{{

const char* matched_table(fec_kind fec, modulation_kind modulation)
{{
    // clang-format off
    static constexpr const char* tables[] = {{
{tables}
    }};
    // clang-format on
    // BPSK shares the graph of QPSK.
    const int rate = static_cast<int>(fec) - static_cast<int>(fec_kind::matched_3_10);
    return tables[{count} * rate + std::max(static_cast<int>(modulation) - 1, 0)];
}}

}} // namespace gr::sefdm::dsp"""


def _entry(fec: str, modulation: str) -> str:
    lines = textwrap.wrap(remake(fec, modulation).table, 96)
    return f"// {fec}, {modulation}\n" + "\n".join(f'"{line} "' for line in lines) + ","


if __name__ == "__main__":
    entries = (_entry(fec, modulation) for fec in CODES for modulation in MODULATIONS)
    print(_SOURCE.format(count=len(MODULATIONS), tables="\n".join(entries)))
