# SPDX-License-Identifier: GPL-3.0-or-later
"""The warning for a waveform that is too compressed for iterative decoding."""

from __future__ import annotations

import functools
import logging

from . import _native
from ._waveform import Waveform

_log = logging.getLogger("gnuradio.sefdm")


def check_convergence(w: Waveform) -> Waveform:
    """Returns `w`, after logging a warning if the code cannot undo this much compression."""
    least = _native.least_converging_alpha(w)
    if w.fec != "none" and w.alpha < least:
        _warn(w.modulation, w.fec, w.alpha, least)
    return w


@functools.lru_cache(maxsize=1)  # the two ends of a link would say the same thing
def _warn(modulation: str, fec: str, alpha: float, least: float) -> None:
    _log.warning(
        "iterative decoding does not converge for %s with %s at alpha %g, so this link needs far "
        "more SNR than it should. Use alpha %g or more, a smaller constellation or a lower code "
        "rate.",
        modulation,
        fec,
        alpha,
        least,
    )
