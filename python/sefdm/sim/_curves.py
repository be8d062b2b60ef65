# SPDX-License-Identifier: GPL-3.0-or-later
"""The points and curves that results are made of."""

from __future__ import annotations

import dataclasses

from ._tally import Tally

AXES = {"ebn0_db": "Eb/N0 (dB)", "snr_db": "SNR (dB)"}

Parameters = dict[str, str | int | float | bool | None]


@dataclasses.dataclass
class Point:
    """The errors counted at one Eb/N0 or SNR."""

    level_db: float
    tally: Tally
    extra: dict[str, float] = dataclasses.field(default_factory=dict)  # other measurements
    complete: bool = True  # False if the run stopped before this point was finished
    burst: float | None = None  # see Tally.interval
    inexact: int | None = 0  # searches that their budget cut short; None if nobody counted

    @property
    def ber(self) -> float:
        return self.tally.ber

    @property
    def ci95(self) -> tuple[float, float]:
        return self.tally.interval(self.burst)

    @property
    def per(self) -> float:
        """The packet error rate: the share of frames with any bit wrong."""
        return self.tally.per

    @property
    def per_ci95(self) -> tuple[float, float]:
        return self.tally.per_interval()


@dataclasses.dataclass
class Curve:
    """The points of one link. `traces` holds other measurements of it, each as (x, y)."""

    label: str
    parameters: Parameters = dataclasses.field(default_factory=dict)
    points: list[Point] = dataclasses.field(default_factory=list)
    extra: dict[str, float] = dataclasses.field(default_factory=dict)
    traces: dict[str, tuple[list[float], list[float]]] = dataclasses.field(default_factory=dict)


def printable(text: str) -> str:
    """Text from a file, without the characters that a terminal or a font would act on."""
    return "".join(c if c.isprintable() else " " for c in text)
