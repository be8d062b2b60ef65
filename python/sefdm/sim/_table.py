# SPDX-License-Identifier: GPL-3.0-or-later
"""Curves as tables: text for a terminal, and HTML for a notebook."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from html import escape

from ._curves import AXES, Curve, Point, printable

# The measurements in Point.extra that get a column: its head, and how a value is written.
_EXTRAS: dict[str, tuple[str, Callable[[float], str]]] = {
    "evm": ("EVM (dB)", lambda value: f"{20 * math.log10(max(value, 1e-15)):.1f}"),
    "throughput_bps": ("kbit/s", lambda value: f"{value / 1e3:,.1f}"),
    "mse": ("MSE", "{:.2e}".format),
    "rounds": ("rounds", "{:.1f}".format),
    "missed": ("missed", "{:.1%}".format),
}
# The measurements in Curve.extra that get a line under the table.
_SUMMARIES: dict[str, Callable[[float], str]] = {
    "papr_db": "PAPR at 1e-3: {:.2f} dB".format,
    "occupied_hz": lambda hz: f"99 % of the power lies in {hz / 1e3:.4g} kHz",
    "reference_band_hz": lambda hz: f"reference band: {hz / 1e3:.4g} kHz",
    "out_of_band_db": "out-of-band power: {:.2f} dB".format,
}
_INEXACT = "inexact: searches that max_nodes cut short; a larger budget may give fewer errors"
_UNCOUNTED = "inexact ?: searches that their budget cut short were not counted"


def _remarks(point: Point) -> str:
    remarks = []
    if point.inexact != 0:
        remarks.append("inexact ?" if point.inexact is None else f"inexact ({point.inexact:,})")
    if not point.complete:
        remarks.append("unfinished")
    return ", ".join(remarks)


def _cells(curve: Curve, axis: str) -> list[list[str]]:
    """The head, then a row a point. The last column holds remarks."""
    extras = {k: v for k, v in _EXTRAS.items() if any(k in point.extra for point in curve.points)}
    head = [AXES[axis], "bits", "errors", "BER", "95 % interval", "frames", "PER"]
    rows = [[*head, *(name for name, _ in extras.values()), ""]]
    for point in curve.points:
        tally, (low, high) = point.tally, point.ci95
        rates = [f"{point.ber:.2e}", f"{low:.2e} to {high:.2e}", f"{point.per:.2e}"]
        if not tally.errors:
            rates = ["0", f"0 to {high:.2e}", "0"] if tally.bits else ["-"] * 3
        rows.append(
            [
                *(f"{point.level_db:.4g}", f"{tally.bits:,}", f"{tally.errors:,}"),
                *(rates[0], rates[1], f"{tally.frames:,}", rates[2]),
                *(
                    write(point.extra[key]) if key in point.extra else "-"
                    for key, (_, write) in extras.items()
                ),
                _remarks(point),
            ]
        )
    return rows


def _notes(curve: Curve) -> list[str]:
    notes = [write(curve.extra[key]) for key, write in _SUMMARIES.items() if key in curve.extra]
    if any(point.inexact for point in curve.points):
        notes.append(_INEXACT)
    if any(point.inexact is None for point in curve.points):
        notes.append(_UNCOUNTED)
    return notes


def as_text(curves: Sequence[Curve], axis: str) -> str:
    tables = []
    for curve in curves:
        rows = _cells(curve, axis)
        widths = [*(max(map(len, column)) for column in zip(*rows, strict=True))][:-1]
        lines = ("  ".join([*map(str.rjust, row, widths), row[-1]]).rstrip() for row in rows)
        tables.append("\n".join([printable(curve.label), *lines, *_notes(curve)]))
    return "\n\n".join(tables)


def as_html(curves: Sequence[Curve], axis: str) -> str:
    def line(tag: str, cells: list[str]) -> str:
        return "<tr>" + "".join(f"<{tag}>{escape(cell)}</{tag}>" for cell in cells) + "</tr>"

    parts = []
    for curve in curves:
        head, *rows = _cells(curve, axis)
        parts += [
            f"<table><caption>{escape(printable(curve.label))}</caption>",
            f"<thead>{line('th', head)}</thead><tbody>",
            *(line("td", row) for row in rows),
            "</tbody></table>",
            *(f"<p>{escape(note)}</p>" for note in _notes(curve)),
        ]
    return "\n".join(parts)
