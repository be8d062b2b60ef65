# SPDX-License-Identifier: GPL-3.0-or-later
"""The words in which a paper's experiments are written: schemes, lines, panels and measures."""

from __future__ import annotations

import dataclasses
import functools
import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._link import Link
from .._signal import smoothed
from .claims import Claim, Measure
from .data import Cell, Data, Draws

PAPR_SHARE = 1e-3  # PAPRs are compared where this share of symbols exceeds them


@dataclasses.dataclass(frozen=True)
class Scheme:
    """A link, and the levels in dB at which it is run: Eb/N0, or with `snr` a subcarrier's SNR."""

    label: str
    link: Link
    levels: Sequence[float]
    draws: Draws
    snr: bool = False
    ours: bool = False  # not in the paper

    def but(self, label: str | None = None, ours: bool | None = None, **changes: Any) -> Scheme:
        """A copy with fields of the link or its waveform changed."""
        return dataclasses.replace(
            self,
            label=label or self.label,
            ours=self.ours if ours is None else ours,
            link=_changed(self.link, **changes),
        )

    def at(self, level: float) -> Cell:
        w = self.link.waveform
        per_point = 10 * math.log10(w.bits_per_symbol / w.subcarriers) if self.snr else 0
        return Cell(self.link, level - per_point, self.draws.at(level - per_point))

    def ber(self, data: Data) -> list[float]:
        return [data.ber(self.at(level)) for level in self.levels]

    def needs(self, data: Data, ber: float) -> float:
        """The level at which the curve falls to `ber`. Infinite if it never does."""
        curve = self.ber(data)
        k = next((k for k, value in enumerate(curve) if value <= ber), None)
        if k is None:
            return math.inf
        if k == 0 or curve[k] == 0:
            return math.nan
        share = math.log(curve[k - 1] / ber) / math.log(curve[k - 1] / curve[k])
        return self.levels[k - 1] + share * (self.levels[k] - self.levels[k - 1])


_changed = functools.cache(Link.replace)


@dataclasses.dataclass(frozen=True)
class Line:
    scheme: Scheme
    points: Callable[[Data], tuple[ArrayLike, ArrayLike]]
    marked: bool = True


@dataclasses.dataclass(frozen=True)
class Panel:
    title: str
    x_label: str
    y_label: str
    lines: Sequence[Line]
    log: bool = True
    y_range: tuple[float, float] | None = None


@dataclasses.dataclass(frozen=True)
class Figure:
    name: str
    title: str
    panels: Sequence[Panel]
    claims: Sequence[Claim]
    table: Callable[[Data], list[list[str]]] | None = None

    def evaluate(self, data: Data) -> None:
        """Reads everything that the figure needs from `data`."""
        readers: list[Callable[[Data], Any]] = [claim.measure for claim in self.claims]
        readers += [line.points for panel in self.panels for line in panel.lines]
        with np.errstate(all="ignore"):
            for read in readers + ([self.table] if self.table else []):
                read(data)


@dataclasses.dataclass(frozen=True)
class Paper:
    name: str
    citation: str
    setup: str
    figures: Sequence[Figure]


def _each(schemes: Sequence[Scheme], points: Callable[..., Any], marked: bool = True) -> list[Line]:
    return [Line(scheme, functools.partial(points, scheme), marked) for scheme in schemes]


def ber_panel(title: str, schemes: Sequence[Scheme], floor: float) -> Panel:
    lines = _each(schemes, lambda s, d: (s.levels, s.ber(d)))
    x_label = "SNR of a subcarrier (dB)" if schemes[0].snr else "Eb/N0 (dB)"
    return Panel(title, x_label, "Bit error rate", lines, y_range=(floor, 0.5))


def mse_panel(title: str, schemes: Sequence[Scheme]) -> Panel:
    lines = _each(schemes, lambda s, d: (s.levels, [d.mse(s.at(x)) for x in s.levels]))
    return Panel(title, "Eb/N0 (dB)", "Mean square error of a gain", lines)


def ber_against(scheme: Scheme, level: float, field: str, values: Sequence[int]) -> Line:
    """BER at one level, as one of the link's fields takes each value."""
    cells = [scheme.but(None, None, **{field: value}).at(level) for value in values]
    return Line(scheme, lambda d: (values, [d.ber(cell) for cell in cells]))


def papr_panel(title: str, schemes: Sequence[Scheme], level: float) -> Panel:
    def points(scheme: Scheme, data: Data) -> tuple[ArrayLike, ArrayLike]:
        papr = data.papr(scheme.at(level))
        shown = (papr.ccdf > 0) & (papr.ccdf < 0.99)
        return papr.papr_db[shown], papr.ccdf[shown]

    lines = _each(schemes, points, False)
    return Panel(title, "PAPR (dB)", "Share of symbols above", lines, y_range=(1e-4, 1))


def spectrum_panel(title: str, schemes: Sequence[Scheme], level: float) -> Panel:
    def points(scheme: Scheme, data: Data) -> tuple[ArrayLike, ArrayLike]:
        hz, db = smoothed(data.spectrum(scheme.at(level)), 8)
        return hz / 1e3, db

    lines = _each(schemes, points, False)
    return Panel(title, "Frequency (kHz)", "Power density (dB)", lines, False, (-40, 5))


def loss(scheme: Scheme, reference: Scheme, ber: float) -> Measure:
    """The extra dB that `scheme` needs to reach `ber`."""
    return lambda d: scheme.needs(d, ber) - reference.needs(d, ber)


def ber_ratio(scheme: Scheme, reference: Scheme, level: float) -> Measure:
    def measure(data: Data) -> float:
        top, bottom = data.ber(scheme.at(level)), data.ber(reference.at(level))
        return top / bottom if top and bottom else math.nan

    return measure


def papr_rise(scheme: Scheme, reference: Scheme, level: float) -> Measure:
    return lambda d: (
        d.papr(scheme.at(level)).at(PAPR_SHARE) - d.papr(reference.at(level)).at(PAPR_SHARE)
    )
