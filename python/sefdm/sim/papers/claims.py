# SPDX-License-Identifier: GPL-3.0-or-later
"""A paper's claims, and the one rule that judges them all."""

from __future__ import annotations

import collections
import dataclasses
import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from .data import BATCHES, Data

Measure = Callable[[Data], float]

REPRODUCED = "reproduced"
BETTER = "better"
NOT_REPRODUCED = "not reproduced"
UNDECIDED = "too few errors to tell"

# What a claim rests on. Only the first kind tests a paper's scheme.
SIMULATED = "simulated results"
ARITHMETIC = "constants and arithmetic"
OPEN_PROBLEM = "open problems"

_STUDENT_95 = 2.131  # at BATCHES - 1 degrees of freedom


@dataclasses.dataclass(frozen=True)
class Claim:
    """The paper holds that `measure` lies from `low` to `high`.

    `better` is -1 if a value below that range is good for the paper's scheme, and +1 if one above
    it is. `note` gives what is known of the reason for a difference.
    """

    text: str
    theirs: str
    measure: Measure
    low: float
    high: float
    unit: str = ""
    better: int = 0
    note: str = ""
    kind: str = SIMULATED


def arithmetic(*claims: Claim) -> list[Claim]:
    """Claims that follow from a standard's tables or a waveform's sizes, whatever is simulated."""
    return [dataclasses.replace(claim, kind=ARITHMETIC) for claim in claims]


def about(
    text: str, value: float, margin: float, unit: str, measure: Measure, **more: Any
) -> Claim:
    theirs = f"{value:g} {unit}".strip()
    return Claim(text, theirs, measure, value - margin, value + margin, unit, **more)


def loss_of(text: str, value: float, measure: Measure, note: str = "") -> Claim:
    """A loss of "about" so many dB: within 0.5 dB or a quarter, whichever is more."""
    return about(text, value, max(0.5, value / 4), "dB", measure, better=-1, note=note)


def no_loss(text: str, measure: Measure, note: str = "") -> Claim:
    return Claim(text, "no loss", measure, -0.5, 0.5, "dB", -1, note)


def above(text: str, bound: float, unit: str, measure: Measure, **more: Any) -> Claim:
    return Claim(text, f"above {bound:g} {unit}".strip(), measure, bound, math.inf, unit, **more)


def below(text: str, bound: float, unit: str, measure: Measure, **more: Any) -> Claim:
    return Claim(text, f"below {bound:g} {unit}".strip(), measure, -math.inf, bound, unit, **more)


@dataclasses.dataclass(frozen=True)
class Finding:
    """What a run measured for a claim. A loss is infinite where a curve stays above the BER."""

    figure: str
    claim: Claim
    value: float
    ci95: tuple[float, float]

    @property
    def verdict(self) -> str:
        claim, (low, high) = self.claim, self.ci95
        if math.isnan(self.value) or math.isnan(low):
            return UNDECIDED

        def side(value: float) -> int:
            return int(value > claim.high) - int(value < claim.low)

        # An interval across the edge of the range decides only if it is the much narrower one.
        width = claim.high - claim.low
        if side(low) != side(high) and not (math.isfinite(width) and high - low < width / 2):
            return UNDECIDED
        if side(self.value) == 0:
            return REPRODUCED
        return BETTER if side(self.value) == claim.better else NOT_REPRODUCED

    @property
    def note(self) -> str:
        return "" if self.verdict == REPRODUCED else self.claim.note

    @property
    def ours(self) -> str:
        if math.isnan(self.value):
            return "unknown"
        if math.isinf(self.value):
            return "an error floor" if self.value > 0 else "only the other has an error floor"
        margin = self.ci95[1] - self.value
        if not margin > 1e-9:
            return f"{self.value:.3g} {self.claim.unit}".strip()
        digits = max(0, 1 - math.floor(math.log10(margin * 3)))
        return f"{self.value:.{digits}f} ± {margin:.{digits}f} {self.claim.unit}".strip()

    def to_dict(self) -> dict[str, Any]:
        def finite(*values: float) -> list[float | None]:
            return [float(value) if math.isfinite(value) else None for value in values]

        return {
            "figure": self.figure,
            "claim": self.claim.text,
            "theirs": self.claim.theirs,
            "ours": self.ours,
            "verdict": self.verdict,
            "value": finite(self.value)[0],
            "ci95": finite(*self.ci95),
            "accepted": finite(self.claim.low, self.claim.high),
            "unit": self.claim.unit,
            "note": self.note,
            "kind": self.claim.kind,
        }


def tally(findings: Sequence[Finding]) -> list[str]:
    """A sentence for each kind of claim, with the count of each verdict."""
    sentences = []
    for kind in (SIMULATED, ARITHMETIC, OPEN_PROBLEM):
        counts = collections.Counter(f.verdict for f in findings if f.claim.kind == kind)
        if counts:
            listed = ", ".join(f"{count} {verdict}" for verdict, count in counts.most_common())
            sentences.append(f"{kind.capitalize()}: {listed}.")
    return sentences


def judge(figure: str, claim: Claim, data: Data) -> Finding:
    with np.errstate(all="ignore"):
        value = float(claim.measure(data))
        others = np.array([claim.measure(part) for part in data.jackknife()])
        if np.all(others == value):
            return Finding(figure, claim, value, (value, value))
        margin = _STUDENT_95 * float(np.std(others)) * math.sqrt(BATCHES - 1)
    return Finding(figure, claim, value, (value - margin, value + margin))
