# SPDX-License-Identifier: GPL-3.0-or-later
"""How each shipped table was made. To change one changes the frame format."""

from __future__ import annotations

from .._waveform import Waveform
from ._code import MatchedCode, search_code

CODES = ("matched-2/5", "matched-8/15", "matched-3/5", "matched-4/5")
MODULATIONS = ("qpsk", "16qam", "64qam", "256qam")


def remake(fec: str, modulation: str) -> MatchedCode:
    return search_code(Waveform.preset("wlan", fec=fec, modulation=modulation))
