# SPDX-License-Identifier: GPL-3.0-or-later
"""Counts errors against Eb/N0, on frames of data symbols whose timing the receiver is given."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from ._link import Link, simulator
from ._schedule import Counts, Trial
from ._tally import Tally

_UNIT_SAMPLES = 1 << 22  # the largest unit: about a tenth of a second
_SMALLEST_UNIT = 16  # frames
_SMALLEST_FADED_UNIT = 128  # so that no point rests on a few draws of the channel
_FADED_FRAMES = 100  # frames in error before a fading point may stop


def _run(link: Link, ebn0_db: float, seed: int, frames: range, stop: Any) -> Counts:
    found = simulator(link, seed).run(ebn0_db, np.arange(frames.start, frames.stop), stop)
    means = {"evm": math.sqrt(found["evm_squared"].mean())}
    if link.csi != "perfect":
        means["mse"] = float(found["mse"].mean())
    if link.waveform.fec != "none":
        means["rounds"] = float(found["rounds"].mean())
    # Only the sphere decoder is taken for exact. `auto` hands a long search to K-best by design.
    inexact = int(found["inexact"].sum()) if link.detector == "sphere" else 0
    return Counts(Tally.of(found["errors"], link.frame_bits), inexact, means)


def _burst(link: Link) -> float | None:
    """Without memory from symbol to symbol, one unlucky event spoils little."""
    w = link.waveform
    plain = link.channel == "awgn" and link.csi == "perfect" and not link.impairments
    if not plain or w.fec != "none" or callable(link.detector):
        return None
    return 1 if w.dft_len == w.symbol_len else max(1, min(w.bits_per_symbol / 2, 4))


def frame_trial(link: Link, min_errors: int, max_bits: int) -> Trial:
    samples = link._data_symbols * link.waveform.symbol_period
    return Trial(
        link,
        _run,
        smallest_unit=_SMALLEST_FADED_UNIT if link._fades else _SMALLEST_UNIT,
        largest_unit=max(1, _UNIT_SAMPLES // samples),
        max_frames=-(-max_bits // link.frame_bits),
        min_errors=min_errors,
        min_frame_errors=min(min_errors, _FADED_FRAMES) if link._fades else 0,
        bit_rate=link.frame_bits * link.waveform.sample_rate / samples,
        burst=_burst(link),
    )
