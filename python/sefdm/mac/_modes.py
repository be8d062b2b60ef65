# SPDX-License-Identifier: GPL-3.0-or-later
"""The ways in which a frame can be sent: how long each takes, and what SNR it needs."""

from __future__ import annotations

import bisect
import dataclasses
import fractions
import functools
import json
import math
from pathlib import Path

import numpy as np

from .._waveform import Waveform
from ..dsp import Transmitter
from ..dsp._scalars import as_whole
from ._format import HEADER_LEN, PIECE_HEADER_LEN

#: Written by `python -m benchmarks.link_thresholds`.
THRESHOLDS_FILE = Path(__file__).with_name("thresholds.json")
THRESHOLD_LEN = 1000  #: bytes in the frames that the thresholds were measured on
MIN_LENGTH, MAX_LENGTH = 64, 4096
DENSE, SPARSE = 6, 24  #: pilot spacings

# A frame may last this long. It is what an acknowledgement or an urgent message may wait behind.
_FRAME_S = 0.008
# A slow link's frames last longer, so that their preamble and headers cost a twelfth at most.
_FRAME_OVERHEADS = 12
_UNCODED_WORK = 0.4  # of a coded frame's
_REMEMBERED = 256  # air times, since a steady link asks for the same few


@dataclasses.dataclass(frozen=True)
class Mode:
    """How a frame is sent. `modulation`, `fec` and `pilot_spacing` are as in `Waveform`."""

    modulation: str
    fec: str = "none"
    length: int = MAX_LENGTH  #: the most bytes in a frame, with the link's header: 64 to 4096
    pilot_spacing: int = DENSE

    def __post_init__(self) -> None:
        names = ("modulation", "fec", "pilot_spacing")
        spelled = Waveform(**{name: getattr(self, name) for name in names})
        for name in names:
            object.__setattr__(self, name, getattr(spelled, name))
        object.__setattr__(self, "length", as_whole("length", self.length, MIN_LENGTH, MAX_LENGTH))


def code_rate(fec: str) -> float:
    return 1.0 if fec == "none" else float(fractions.Fraction(fec.rpartition("-")[2]))


def work(mode: Mode) -> float:
    """Roughly what a point costs to decode, as a share of the most. It fits measured CPU times."""
    bits = Waveform(1, modulation=mode.modulation).bits_per_symbol
    return (bits / 8) ** 2 * (_UNCODED_WORK if mode.fec == "none" else 1)


def point_gain_db(w: Waveform) -> float:
    """A point's energy over the noise density, less the SNR of a sample."""
    samples = w.symbol_period if w.guard == "zp" else w.symbol_len  # a prefix's energy is lost
    return 10 * math.log10(samples / w.subcarriers)


@functools.cache
def _table() -> tuple[list[float], dict[str, list[float | None]]]:
    table = json.loads(THRESHOLDS_FILE.read_text())
    return table["alphas"], table["es_n0_db"]


def thresholds_db(w: Waveform) -> dict[tuple[str, str], float]:
    """The SNR that each modulation and code need in white noise. Infinite where none will do."""
    alphas, rows = _table()
    needs = {}
    for name, row in rows.items():
        modulation, fec = name.split()
        known = {alpha: db for alpha, db in zip(alphas, row, strict=True) if db is not None}
        need_db = np.interp(w.alpha, list(known), list(known.values()), left=math.inf)
        needs[modulation, fec] = float(need_db) - point_gain_db(w)
    return needs


class Airtime:
    """Seconds on the air, with the `gap_s` of silence that goes with each frame."""

    def __init__(self, w: Waveform, gap_s: float) -> None:
        self._frames = Transmitter(w.replace(fec="none"), shaped=True)
        self._rate, self._gap_s = w.sample_rate, gap_s
        #: Takes a mode and a payload's length.
        self.of = functools.lru_cache(_REMEMBERED)(self._of)

    def _of(self, mode: Mode, size: int) -> float:
        try:
            samples = self._frames.frame_len(size, mode.modulation, mode.fec, mode.pilot_spacing)
        except ValueError:  # no frame may be so long
            return math.inf
        return samples / self._rate + self._gap_s

    def fitting(self, mode: Mode, seconds: float) -> int:
        """The most bytes that `mode` sends in this time."""
        if self.of(mode, mode.length) <= seconds:
            return mode.length
        return bisect.bisect(range(1, mode.length), seconds, key=lambda size: self.of(mode, size))

    def longest_s(self, mode: Mode) -> float:
        """How long a frame should last at most."""
        return max(_FRAME_S, _FRAME_OVERHEADS * self.of(mode, HEADER_LEN))

    def goodput(self, mode: Mode) -> float:
        """Bytes of messages a second, if no frame is lost."""
        return (mode.length - HEADER_LEN - PIECE_HEADER_LEN) / self.of(mode, mode.length)
