# SPDX-License-Identifier: GPL-3.0-or-later
"""What the blocks' GRC files call. Generated scripts name the functions, so they must stay."""

from __future__ import annotations

import logging
import sys
from collections.abc import Callable
from typing import Any

from ._waveform import Waveform

_log = logging.getLogger("gnuradio.sefdm")
_ROOM = 19  # characters that GRC shows after "Waveform:"


class BriefWaveform(Waveform):
    """A waveform as GRC evaluates it for the canvas, where a block shows its `str`."""

    def __str__(self) -> str:
        guard = "" if self.guard == "none" else f"{self.guard.upper()}-"
        scheme = guard + ("OFDM" if self.alpha == 1 else f"SEFDM {self.alpha:.2g}")
        whole = f"{scheme} {self.modulation.upper()}"
        return whole if len(whole) <= _ROOM else scheme


def follow(change: Callable[[], object]) -> None:
    """Makes a change that a variable asks for. In a window, a refused value is only logged, since
    PyQt ends the program when an exception leaves a slider."""
    try:
        change()
    except ValueError as error:
        qt = sys.modules.get("PyQt5.QtCore")
        if qt is None or qt.QCoreApplication.instance() is None:
            raise
        _log.error("ignored a change: %s", error)


def read_once(block: Any, label: str, _value: object) -> None:
    """The callback of a parameter that cannot follow a slider: it says so, the first time."""
    said = vars(block).setdefault("_said_read_once", set())
    if label not in said:
        said.add(label)
        _log.warning(
            "%s: %s is read once, when the flowgraph is built, and does not follow its variable",
            block.alias(),
            label,
        )
