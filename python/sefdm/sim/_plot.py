# SPDX-License-Identifier: GPL-3.0-or-later
"""Plots of results. Matplotlib is loaded on first use, and needs no display."""

from __future__ import annotations

import os
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from ._results import AXES, Curve, Results, printable
from ._theory import theory_ber

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_FORMATS = ("png", "svg", "pdf")
MARKERS = "osv^Dx+<>p*"
# The K-factor of one subcarrier in dB. For D and E it is the direct ray over all the others.
_K_FACTORS_DB = {"awgn": np.inf, "tdl-d": 8.98, "tdl-e": 9.27} | {
    f"tdl-{letter}": -np.inf for letter in "abc"
}
_TRACES = {
    "papr": ("PAPR (dB)", "Share of symbols above", "log"),
    "spectrum": ("Frequency (Hz)", "Power density (dB)", "linear"),
}


def plot(results: Results, path: str | os.PathLike[str], title: str = "") -> None:
    """Saves the error curves with their intervals, as PNG, SVG or PDF.

    Over Eb/N0, uncoded OFDM's closed form is overlaid. Channel-estimation error, PAPR and spectrum
    get a panel each where the results have them.
    """
    file_format = check_plot_path(path)
    curves = results.curves
    has_mse = any("mse" in point.extra for curve in curves for point in curve.points)
    traces = [name for name in _TRACES if any(name in curve.traces for curve in curves)]
    figure, panels = new_figure(1 + has_mse + len(traces), title)
    _draw_ber(panels[0], results)
    if has_mse:
        _draw_mse(panels[1], results)
    for axes, name in zip(panels[1 + has_mse :], traces, strict=True):
        for index, curve in enumerate(curves):
            if name in curve.traces:
                axes.plot(*curve.traces[name], color=f"C{index}", linewidth=1)
        axes.set(xlabel=_TRACES[name][0], ylabel=_TRACES[name][1], yscale=_TRACES[name][2])
    figure.savefig(path, format=file_format)


def check_plot_path(path: str | os.PathLike[str]) -> str:
    """Returns the format that the name asks for."""
    suffix = Path(path).suffix.lower().lstrip(".") or "png"
    if suffix not in _FORMATS:
        raise ValueError(f"plot is {str(path)!r}; its name must end in .{', .'.join(_FORMATS)}")
    if not Path(path).parent.is_dir():
        raise ValueError(f"plot is {str(path)!r}; its folder does not exist")
    return suffix


def new_figure(count: int, title: str) -> tuple[Figure, list[Axes]]:
    """A grid of `count` panels."""
    from matplotlib.figure import Figure

    columns = 2 if count == 4 else min(count, 3)
    rows = -(-count // columns)
    size = (7.0, 5.0) if count == 1 else (4.8 * columns, 4.2 * rows)
    figure = Figure(figsize=size, dpi=100, layout="constrained")
    if title:
        figure.suptitle(_literal(title))
    panels = [figure.add_subplot(rows, columns, i + 1) for i in range(count)]
    for axes in panels:
        axes.grid(which="both", alpha=0.25, linewidth=0.5)
    return figure, panels


def _literal(text: str) -> str:
    """Matplotlib reads $ as mathematics, and hides a label that starts with an underscore."""
    text = printable(text)[:120].replace("$", r"\$")
    return " " + text if text.startswith("_") else text


def _style(index: int) -> dict[str, Any]:
    return {"color": f"C{index}", "marker": MARKERS[index % len(MARKERS)], "markersize": 4}


def _draw_ber(axes: Axes, results: Results) -> None:
    axes.set(xlabel=AXES[results.axis], ylabel="Bit error rate", yscale="log")
    floor, bounded = 0.1, False
    for index, curve in enumerate(results.curves):
        points = sorted((p for p in curve.points if p.tally.bits), key=lambda p: p.level_db)
        values = np.array([(p.level_db, p.ber, *p.ci95) for p in points]).reshape(-1, 4)
        x, ber, low, high = values[values[:, 1] > 0].T
        axes.plot(x, ber, label=_literal(curve.label) or " ", **_style(index))
        axes.vlines(x, low, high, color=f"C{index}", linewidth=1)
        clean = values[values[:, 1] == 0]
        axes.plot(clean[:, 0], clean[:, 3], "1", color=f"C{index}", markersize=9)
        floor, bounded = min([floor, *ber, *clean[:, 3]]), bounded or len(clean) > 0
    if bounded:
        axes.plot([], [], "1", color="grey", markersize=9, label="no errors: upper limit")
    if results.axis == "ebn0_db":
        _draw_theory(axes, results.curves)
    axes.set_ylim(floor / 4, 0.7)
    if results.curves:
        axes.legend(fontsize="small")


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


def _draw_mse(axes: Axes, results: Results) -> None:
    axes.set(xlabel=AXES[results.axis], ylabel="Channel-estimation MSE", yscale="log")
    for index, curve in enumerate(results.curves):
        known = sorted((p.level_db, p.extra["mse"]) for p in curve.points if p.extra.get("mse"))
        axes.plot(*np.reshape(known, (-1, 2)).T, **_style(index))
