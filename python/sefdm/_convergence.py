# SPDX-License-Identifier: GPL-3.0-or-later
"""The warnings for a code that does not suit a waveform's compression."""

from __future__ import annotations

import functools
import logging

from . import _native
from ._waveform import Waveform

_log = logging.getLogger("gnuradio.sefdm")

#: The alpha that the matched codes were designed for.
MATCHED_ALPHA = 0.8
#: Further from it than this, a code designed for the waveform's own alpha is clearly better.
_MATCHED_REACH = 0.1


def check_convergence(w: Waveform) -> Waveform:
    """Returns `w`, after logging a warning if its code does not suit this much compression."""
    least = _native.least_converging_alpha(w)
    if w.fec != "none" and w.alpha < least:
        _warn(
            f"iterative decoding does not converge for {w.modulation} with {w.fec} at alpha "
            f"{w.alpha:g}, so this link needs far more SNR than it should. Use alpha {least:g} or "
            "more, a smaller constellation or a lower code rate."
        )
    elif w.fec.startswith("matched") and round(abs(w.alpha - MATCHED_ALPHA), 6) > _MATCHED_REACH:
        instead = "use an ldpc code" if w.alpha > MATCHED_ALPHA else "see gnuradio.sefdm.design"
        _warn(
            f"{w.fec} is designed for alpha {MATCHED_ALPHA:g}, so at alpha {w.alpha:g} it needs "
            f"more SNR than a code for that alpha would. Set alpha nearer, or {instead}."
        )
    return w


@functools.lru_cache(maxsize=1)  # the two ends of a link would say the same thing
def _warn(message: str) -> None:
    _log.warning(message)
