# SPDX-License-Identifier: GPL-3.0-or-later
"""Plots of results: a panel a quantity."""

from __future__ import annotations

import math
import os
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from ._curves import AXES, Curve, Point
from ._figure import MARKERS, add_legend, literal, open_panels, save_figure
from ._results import Results
from ._theory import theory_ber

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

# The K-factor of one subcarrier in dB. For D and E it is the direct ray over all the others.
_K_FACTORS_DB = {"awgn": np.inf, "tdl-d": 8.98, "tdl-e": 9.27} | {
    f"tdl-{letter}": -np.inf for letter in "abc"
}
# Panels of Point.extra: its key, the axis's label and scale, and what is drawn for a value.
_MEASURES: dict[str, tuple[str, str, str, Callable[[float], float]]] = {
    "throughput": ("throughput_bps", "Throughput (kbit/s)", "linear", lambda bps: bps / 1e3),
    "evm": ("evm", "EVM (dB)", "linear", lambda evm: 20 * math.log10(max(evm, 1e-15))),
    "mse": ("mse", "Channel-estimation MSE", "log", lambda mse: mse if mse > 0 else math.nan),
}
#: What `plot` can draw.
PANELS = ("ber", "per", *_MEASURES, "papr", "spectrum")
_SPECTRUM_WIDTHS = 3  # a spectrum is shown over this many times its band
_SPECTRUM_DEPTH_DB = 20  # shown below the sidelobes, whose nulls go far deeper
_STACK_POINTS = 3.5  # between the marks of curves that have no errors at the same level


def plot(
    results: Results,
    path: str | os.PathLike[str] | None = None,
    title: str = "",
    *,
    ax: Axes | Sequence[Axes] | None = None,
    panels: str | Sequence[str] | None = None,
) -> Figure:
    """Draws the curves, and returns the figure. With `path` it is saved, as PNG, SVG or PDF.

    `panels` chooses from "ber", "per", "throughput", "evm", "mse", "papr" and "spectrum". The
    default is all that the results hold. `ax` is one Matplotlib axes for each panel; without
    `panels`, the axes take the first of those defaults.
    """
    if not isinstance(results, Results):
        raise TypeError(
            f"results is a {type(results).__name__}; it must be sim.Results, "
            "and Results.overlay makes one from several"
        )
    given = None if ax is None else list(np.ravel(np.array(ax, object)))
    held = _held(results.curves)
    names = held[: len(given or held)] if panels is None else checked_panels(panels)
    for name in names:
        if name not in held:
            raise ValueError(f"these results hold no {name}; they have {', '.join(held)}")
    if given is not None and len(given) != len(names):
        raise ValueError(f"ax has {len(given)} axes, for the panels {', '.join(names)}")

    figure, grid = open_panels(len(names), title, given, path)
    # Curves that are drawn on the same axes later take the next colours.
    first = sum(line.get_gid() == "curve" for line in grid[0].lines)
    styled = [(curve, _style(first + index)) for index, curve in enumerate(results.curves)]
    for name, axes in zip(names, grid, strict=True):
        if name == "papr":
            _draw_papr(axes, styled)
        elif name == "spectrum":
            _draw_spectra(axes, styled)
        else:
            axes.set_xlabel(AXES[results.axis])
            (_draw_measure if name in _MEASURES else _draw_rate)(axes, styled, name)
        if name == "ber" and results.axis == "ebn0_db":
            _draw_theory(axes, results.curves)
    if results.curves:
        add_legend(grid[0], below=given is None)
    return save_figure(figure, path)


def checked_panels(panels: str | Sequence[str]) -> list[str]:
    """The names as `PANELS` spells them. Any other raises a ValueError."""
    names = [name.strip().lower() for name in ([panels] if isinstance(panels, str) else panels)]
    if not names or not set(names) <= set(PANELS):
        raise ValueError(f"panels is {panels!r}; it must be some of {', '.join(PANELS)}")
    return names


Styled = list[tuple[Curve, dict[str, Any]]]


def _held(curves: list[Curve]) -> list[str]:
    extras = {key for curve in curves for point in curve.points for key in point.extra}
    held = {"ber", "per"} | {name for curve in curves for name in curve.traces}
    held |= {name for name, (key, *_) in _MEASURES.items() if key in extras}
    return [name for name in PANELS if name in held]


def _style(index: int) -> dict[str, Any]:
    return {"color": f"C{index}", "marker": MARKERS[index % len(MARKERS)], "markersize": 4}


def _draw_curve(axes: Axes, curve: Curve, x: Any, y: Any, **style: Any) -> None:
    axes.plot(x, y, label=literal(curve.label) or " ", gid="curve", **style)


def _counted(curve: Curve) -> list[Point]:
    return sorted((p for p in curve.points if p.tally.bits), key=lambda p: p.level_db)


def _ring_inexact(axes: Axes, points: Sequence[Point], y: Sequence[float]) -> None:
    marked = [(p.level_db, value) for p, value in zip(points, y, strict=True) if p.inexact]
    if marked:
        ring: dict[str, Any] = {"color": "red", "markersize": 11, "fillstyle": "none"}
        axes.plot(*np.transpose(marked), "o", label="inexact: searches cut short", **ring)


def _draw_rate(axes: Axes, styled: Styled, name: str) -> None:
    """A point with no errors has no rate. It is marked on the bottom edge, off the line."""
    from matplotlib.transforms import offset_copy

    def rate(point: Point) -> tuple[float, float, float]:
        return (point.ber, *point.ci95) if name == "ber" else (point.per, *point.per_ci95)

    def least(point: Point) -> float:
        """The lowest rate that the axis must reach: the point's own, or that of one error."""
        return rate(point)[0] or 1 / (point.tally.bits if name == "ber" else point.tally.frames)

    every = [point for curve, _ in styled for point in _counted(curve)]
    bottom = min([0.1, *map(least, every)]) / 4
    if axes.get_yscale() == "log" and axes.lines:
        bottom = min(bottom, axes.get_ylim()[0])
    axes.set(ylabel="Bit error rate" if name == "ber" else "Packet error rate", yscale="log")
    axes.set_ylim(bottom, 0.7 if name == "ber" else 1.4)
    for line in axes.lines:
        if line.get_gid() == "no errors":
            line.set_ydata(np.full(len(np.atleast_1d(line.get_xdata())), bottom))

    for curve, style in styled:
        points = _counted(curve)
        values = np.reshape([(p.level_db, *rate(p)) for p in points], (-1, 4))
        clean = values[:, 1] == 0
        x, y, low, high = values[~clean].T
        _draw_curve(axes, curve, x, y, **style)
        axes.vlines(x, low, high, color=style["color"], linewidth=1)
        _ring_inexact(axes, points, np.where(clean, bottom, values[:, 1]).tolist())
        if clean.any():
            lift = _STACK_POINTS * sum(line.get_gid() == "no errors" for line in axes.lines)
            (marks,) = axes.plot(values[clean, 0], np.full(clean.sum(), bottom), "v")
            marks.set(color=style["color"], gid="no errors", fillstyle="none", clip_on=False)
            marks.set_in_layout(False)
            marks.set_transform(offset_copy(axes.transData, axes.figure.figure, 0, lift, "points"))  # type: ignore[union-attr,arg-type]
    if any(not point.tally.errors for point in every):
        axes.plot([], [], "v", color="grey", fillstyle="none", label="no errors seen")


def _draw_measure(axes: Axes, styled: Styled, name: str) -> None:
    key, label, scale, convert = _MEASURES[name]
    axes.set(ylabel=label, yscale=scale)
    for curve, style in styled:
        points = [point for point in _counted(curve) if key in point.extra]
        y = [convert(point.extra[key]) for point in points]
        _draw_curve(axes, curve, [point.level_db for point in points], y, **style)
        _ring_inexact(axes, points, y)


def _draw_theory(axes: Axes, curves: list[Curve]) -> None:
    levels = [point.level_db for curve in curves for point in curve.points]
    if not levels:
        return
    x = np.linspace(min(levels) - 0.25, max(levels) + 0.25, 60)
    cases: dict[tuple[str, float], None] = {}
    for parameters in (curve.parameters for curve in curves):
        channel, k_db = str(parameters.get("channel")), parameters.get("k_factor_db")
        if channel in _K_FACTORS_DB:
            given = isinstance(k_db, int | float) and abs(k_db) <= 100
            k_db = k_db if given else _K_FACTORS_DB[channel]
            cases[str(parameters.get("modulation")), float(k_db or 0)] = None
    for index, (modulation, k_db) in enumerate(cases):
        if modulation in ("bpsk", "qpsk", "16qam", "64qam", "256qam"):
            fading = {np.inf: "AWGN", -np.inf: "Rayleigh"}.get(k_db, f"Rice {k_db:.3g} dB")
            label = f"theory: uncoded OFDM, {modulation}, {fading}"
            dashes = ("--", ":", "-.")[index % 3]
            axes.plot(x, theory_ber(modulation, x, k_db), "k" + dashes, linewidth=1, label=label)


def _draw_papr(axes: Axes, styled: Styled) -> None:
    axes.set(xlabel="PAPR (dB)", ylabel="Share of symbols above", yscale="log")
    for curve, style in styled:
        if "papr" in curve.traces:
            _draw_curve(axes, curve, *curve.traces["papr"], color=style["color"], linewidth=1)


def _band_of(curve: Curve) -> tuple[float, float]:
    """A curve's reference band in Hz. Where its file names none, that within 6 dB of the peak."""
    if {"reference_centre_hz", "reference_band_hz"} <= curve.extra.keys():
        centre, half = curve.extra["reference_centre_hz"], curve.extra["reference_band_hz"] / 2
        return centre - half, centre + half
    hz, db = map(np.array, curve.traces["spectrum"])
    strong = hz[db >= db.max() - 6]
    return strong.min(), strong.max()


def _draw_spectra(axes: Axes, styled: Styled) -> None:
    """Every curve has the same power, and 0 dB is that power spread over the widest band."""
    axes.set(xlabel="Frequency (kHz)", ylabel="Power density (dB)")
    shown = [(c, style) for c, style in styled if len(c.traces.get("spectrum", [[]])[0]) > 1]
    if not shown:
        return
    bands = np.array([_band_of(curve) for curve, _ in shown])
    low, high = bands.min(), bands.max()
    width = max(high - low, 1.0)
    reach, sidelobes = _SPECTRUM_WIDTHS * width / 2, 0.0
    for curve, style in shown:
        hz, db = map(np.array, curve.traces["spectrum"])
        power = np.mean(10 ** ((db - db.max()) / 10)) * max(np.ptp(hz), 1.0)
        db = db - db.max() - 10 * np.log10(power / width)
        near = np.abs(hz - (low + high) / 2) <= reach
        _draw_curve(axes, curve, hz[near] / 1e3, db[near], color=style["color"], linewidth=1)
        sidelobes = min(sidelobes, np.median(db[near]) if near.any() else 0)
    axes.set_ylim(sidelobes - _SPECTRUM_DEPTH_DB, axes.dataLim.y1 + 3)
    axes.axvspan(low / 1e3, high / 1e3, color="grey", alpha=0.12, linewidth=0)
    axes.margins(x=0)
