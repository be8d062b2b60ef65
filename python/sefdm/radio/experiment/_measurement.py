# SPDX-License-Identifier: GPL-3.0-or-later
"""The zero-padding paper's experiment: error rate against measured SNR, by stepping the gain."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any

from ..._waveform import Waveform
from ..devices import checked_gain, set_gain
from ._duplex import Duplex, LinkResult

_ATTEMPTS = 3
_HOST_FAULTS = ("overflows", "underflows", "sequence_errors")


def schemes(w: Waveform, others: Sequence[Waveform]) -> dict[str, Waveform]:
    """CP-OFDM as the benchmark, then `others`, by label. They differ in alpha and guard."""
    chosen = {}
    for scheme in (w.replace(alpha=1, guard="cp"), *others):
        prefix = "Guard-free " if scheme.guard == "none" else f"{scheme.guard.upper()}-"
        chosen[prefix + ("OFDM" if scheme.alpha == 1 else f"SEFDM, alpha {scheme.alpha:g}")] = (
            scheme
        )
    return chosen


def step_gains(
    duplex: Duplex, waveforms: dict[str, Waveform], gains_db: Sequence[float], **job: Any
) -> Iterator[tuple[str, float, LinkResult]]:
    """(label, real gain, result). The schemes take turns, so a drifting channel treats all alike.

    A step in which the host dropped samples is repeated, since those errors are not the link's.
    """
    for gain_db in gains_db:
        checked_gain(duplex.sink.block, "tx", gain_db)
    for step, gain_db in enumerate(gains_db):
        set_gain(duplex.sink.block, "tx", gain_db)
        for label, w in waveforms.items():
            for _ in range(_ATTEMPTS):
                before = duplex.facts()
                result = duplex.exchange(w, **job | {"seed": job["seed"] + step})
                faults = sum(result.radio[name] - before[name] for name in _HOST_FAULTS)
                if not faults:
                    break
            result.radio["host_faults"] = faults
            yield label, result.radio["tx_gain_db"], result
