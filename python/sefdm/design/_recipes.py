# SPDX-License-Identifier: GPL-3.0-or-later
"""How each shipped table was made. To change one changes the frame format."""

from __future__ import annotations

import dataclasses

from .._waveform import Waveform
from ._code import MatchedCode, search_code, shipped

CODES = ("matched-3/10", "matched-2/5", "matched-8/15", "matched-3/5", "matched-4/5")
MODULATIONS = ("qpsk", "16qam", "64qam", "256qam")

#: For each modulation, the search's `margin` at each rate. The more a link is limited by
#: interference and not by noise, the more it needs.
_MARGINS = {
    "qpsk": (1.05, 1.05, 1.05, 1.05, 1.05),
    "16qam": (1.08, 1.08, 1.08, 1.1, 1.25),
    "64qam": (1.15, 1.15, 1.25, 1.25, 1.5),
    "256qam": (1.25, 1.25, 1.3, 1.4, 1.5),
}
_USUAL = {"seed": 0, "generations": 80}
#: The codes that carry 1.5, 2, 3 and 4 bits a bin best get a longer search. `wlan-matched` has the
#: best of several in simulation, which showed no floor.
_SPECIAL: dict[tuple[str, str], dict[str, int]] = {
    ("qpsk", "matched-3/5"): {"generations": 300},
    ("16qam", "matched-3/10"): {"generations": 300, "core_rows": 10},
    ("16qam", "matched-2/5"): {"generations": 300},
    ("16qam", "matched-3/5"): {"generations": 200, "core_degree": 2},
    ("64qam", "matched-8/15"): {"generations": 300},
    # The first seeds that leave no codeword of two bits in a frame of 32 bytes or more.
    ("64qam", "matched-4/5"): {"seed": 3},
    ("256qam", "matched-4/5"): {"seed": 2},
}


def remake(fec: str, modulation: str) -> MatchedCode:
    """Makes the code that `shipped` gives again, by its search on `wlan` from its stated seed."""
    code = shipped(fec, modulation)
    searched = "qpsk" if code.modulation == "bpsk" else code.modulation
    found = search_code(
        Waveform.preset("wlan", fec=code.fec, modulation=searched),
        margin=_MARGINS[searched][CODES.index(code.fec)],
        **_USUAL | _SPECIAL.get((searched, code.fec), {}),
    )
    return dataclasses.replace(code, table=found.table)
