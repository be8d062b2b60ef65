# SPDX-License-Identifier: GPL-3.0-or-later
"""The zero-padding paper's experiment: error rate against measured SNR, by stepping the gain."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any

from ... import Waveform
from ..devices import gain_range, gain_within, set_gain
from ._duplex import Duplex
from ._result import LinkResult

_STEP_DB = 2
_STEPS = 7
_TOP_SNR_DB = 9  # so that the steps span the paper's curves, from -3 dB
_TRUSTED_SNR_DB = 20  # above this the radios' own faults hide the noise
_PROBE_FRAMES = 8
_MAX_PROBES = 4


def schemes(w: Waveform, others: Sequence[Waveform]) -> dict[str, Waveform]:
    """CP-OFDM as the benchmark, then `others`, by label. They differ in alpha and guard."""
    chosen = {}
    for scheme in (w.replace(alpha=1, guard="cp"), *others):
        prefix = "Guard-free " if scheme.guard == "none" else f"{scheme.guard.upper()}-"
        chosen[prefix + ("OFDM" if scheme.alpha == 1 else f"SEFDM, alpha {scheme.alpha:g}")] = (
            scheme
        )
    return chosen


def choose_gains(duplex: Duplex, w: Waveform, **job: Any) -> list[float]:
    """Transmit gains that span the curves, by trying the link from the default gain downwards.

    Empty if nothing is heard at the default gain.
    """
    low, high = gain_range(duplex.sink.block)
    gain_db = gain_within(low, high, "tx", None)
    for _ in range(_MAX_PROBES):
        set_gain(duplex.sink.block, "tx", gain_db)
        snr_db = duplex.exchange(w, **job | {"packets": _PROBE_FRAMES}).snr_db
        if snr_db is None:
            return []
        gain_db = max(low, gain_db + _TOP_SNR_DB - snr_db)
        if snr_db < _TRUSTED_SNR_DB:
            break
    span_db = _STEP_DB * (_STEPS - 1)
    first = max(low, min(high - span_db, _STEP_DB * round(gain_db / _STEP_DB) - span_db))
    return [gain for k in range(_STEPS) if (gain := first + k * _STEP_DB) <= high]


def step_gains(
    duplex: Duplex, waveforms: dict[str, Waveform], gains_db: Sequence[float], **job: Any
) -> Iterator[tuple[str, float, LinkResult]]:
    """(label, real gain, result). Schemes take turns, so a drifting channel treats all alike."""
    for gain_db in gains_db:
        gain_within(*gain_range(duplex.sink.block), "tx", gain_db)
    for step, gain_db in enumerate(gains_db):
        set_gain(duplex.sink.block, "tx", gain_db)
        for label, w in waveforms.items():
            result = duplex.exchange(w, **job | {"seed": job["seed"] + step})
            yield label, result.radio["tx_gain_db"], result
