# SPDX-License-Identifier: GPL-3.0-or-later
"""Writes a reproduction: a plot a figure, the numbers as JSON, and one self-contained page."""

from __future__ import annotations

import base64
import json
from collections.abc import Iterable, Sequence
from html import escape
from pathlib import Path
from typing import Any

import numpy as np

from ... import _native
from .._figure import MARKERS, new_figure
from .claims import Finding, tally
from .data import Data
from .figures import Figure, Line, Paper

_RULE = (
    "Ours is given with its 95 % interval. A claim is reproduced if that interval lies in the "
    "accepted range, and better if it lies outside on the side that favours the paper's scheme. "
    "An interval across the edge of the range gives “too few errors to tell”, unless it is under "
    "half as wide as the range, when the estimate decides. Dashed lines are not in the papers."
)
_STYLE = """
body { font: 15px/1.45 sans-serif; max-width: 72em; margin: 2em auto; padding: 0 1em }
img { max-width: 100% } table { border-collapse: collapse; margin: 1em 0 }
td, th { border: 1px solid #ccc; padding: .25em .6em; text-align: left; vertical-align: top }
.reproduced { background: #dfd } .better { background: #def } .not { background: #fdd }
"""


def _points(line: Line, data: Data) -> tuple[Any, Any]:
    x, y = (np.asarray(values, float) for values in line.points(data))
    return x, y


def _draw(figure: Figure, data: Data, path: Path) -> None:
    canvas, grid = new_figure(len(figure.panels), f"{figure.name}: {figure.title}")
    for panel, axes in zip(figure.panels, grid, strict=True):
        for index, line in enumerate(panel.lines):
            x, y = _points(line, data)
            shown = np.isfinite(y) & ((y > 0) | (not panel.log))
            axes.plot(
                x,
                np.where(shown, y, np.nan),
                "--" if line.scheme.ours else "-",
                label=line.scheme.label + ("" if shown.any() else " (error floor)"),
                marker=MARKERS[index % len(MARKERS)] if line.marked else None,
                markersize=4,
                linewidth=1.2 if line.marked else 0.9,
            )
        axes.set(title=panel.title, xlabel=panel.x_label, ylabel=panel.y_label)
        axes.set(yscale="log" if panel.log else "linear", ylim=panel.y_range)
        axes.legend(fontsize="x-small")
    canvas.savefig(path)


def _curves(figure: Figure, data: Data) -> Iterable[dict[str, Any]]:
    for panel in figure.panels:
        for line in panel.lines:
            x, y = _points(line, data)
            yield {
                "figure": figure.name,
                "panel": panel.title,
                "label": line.scheme.label,
                "parameters": line.scheme.link.to_dict(),
                "x": x.tolist(),
                "y": [value if np.isfinite(value) else None for value in y.tolist()],
            }


def _tag(name: str, text: str, kind: str = "") -> str:
    attribute = f' class="{escape(kind)}"' if kind else ""
    return f"<{name}{attribute}>{escape(text)}</{name}>"


def _table(head: Sequence[str], rows: Iterable[str]) -> str:
    lines = ["".join(_tag("th", text) for text in head), *rows]
    return "<table>" + "\n".join(f"<tr>{line}</tr>" for line in lines) + "</table>"


def _row(finding: Finding) -> str:
    claim, verdict = finding.claim, finding.verdict
    accepted = f"{claim.low:.4g} to {claim.high:.4g}".replace("inf", "∞")
    cells = [_tag("td", text) for text in (claim.text, claim.theirs, accepted, finding.ours)]
    cells += [_tag("td", verdict, verdict.split()[0]), _tag("td", claim.kind)]
    return "".join([*cells, _tag("td", finding.note)])


def _section(figure: Figure, findings: Sequence[Finding], data: Data, out: Path) -> Iterable[str]:
    yield _tag("h3", f"{figure.name}: {figure.title}")
    if figure.panels:
        path = out / f"{figure.name}.png"
        _draw(figure, data, path)
        image = base64.b64encode(path.read_bytes()).decode()
        yield f'<img alt="{escape(figure.title)}" src="data:image/png;base64,{image}">'
    if figure.table:
        head, *rows = figure.table(data)
        yield _table(head, ("".join(_tag("td", text) for text in row) for row in rows))
    yield _table(
        ["Claim", "Theirs", "Accepted", "Ours", "Verdict", "Counted among", "Note"],
        (_row(finding) for finding in findings if finding.figure == figure.name),
    )


def write_report(
    out: Path,
    papers: Sequence[Paper],
    figures: Sequence[Figure],
    findings: Sequence[Finding],
    data: Data,
    run: dict[str, Any],
) -> None:
    size = "quick" if run["quick"] else "full"
    page = [
        '<!DOCTYPE html>\n<html lang="en"><head><meta charset="utf-8">',
        f"<title>gr-sefdm: the papers reproduced</title><style>{_STYLE}</style></head><body>",
        _tag("h1", "The papers reproduced"),
        _tag("p", f"gr-sefdm {_native.version}, {size} run, seed {run['seed']}."),
        _tag("p", " ".join(tally(findings))),
        _tag("p", _RULE),
    ]
    for paper in papers:
        if chosen := [figure for figure in figures if figure.name.startswith(paper.name)]:
            page += [_tag("h2", paper.citation), _tag("p", paper.setup)]
            page += [part for figure in chosen for part in _section(figure, findings, data, out)]
    (out / "report.html").write_text("\n".join([*page, "</body></html>\n"]), encoding="utf-8")

    record = {
        "format": "gr-sefdm-reproduction",
        "version": 1,
        "software_version": _native.version,
        "parameters": run,
        "claims": [finding.to_dict() for finding in findings],
        "curves": [curve for figure in figures for curve in _curves(figure, data)],
    }
    (out / "report.json").write_text(json.dumps(record, allow_nan=False) + "\n", encoding="utf-8")
