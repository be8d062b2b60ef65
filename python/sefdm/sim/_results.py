# SPDX-License-Identifier: GPL-3.0-or-later
"""Error curves, simulated or measured, and their files."""

from __future__ import annotations

import csv
import dataclasses
import io
import json
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from .. import _native
from .._draft import whole_file
from ._curves import AXES, Curve, Parameters, Point, printable
from ._reader import FORMAT, VERSION, is_csv, read_fields
from ._table import as_html, as_text

# Raise this with any change that gives a seed other counts. A sweep resumes only its own revision.
REVISION = 3


@dataclasses.dataclass
class Results:
    """Curves over one axis, `ebn0_db` or `snr_db`, with the parameters that they share.

    `print` shows them as tables, and so does a notebook. `revision` is that of the receiver that
    counted the errors.
    """

    axis: str = "ebn0_db"
    curves: list[Curve] = dataclasses.field(default_factory=list)
    parameters: Parameters = dataclasses.field(default_factory=dict)
    software_version: str = _native.version
    revision: int = REVISION

    def __post_init__(self) -> None:
        if self.axis not in AXES:
            raise ValueError(f"axis is {self.axis!r}; it must be one of {', '.join(AXES)}")

    def __str__(self) -> str:
        return as_text(self.curves, self.axis)

    def _repr_html_(self) -> str:
        return as_html(self.curves, self.axis)

    def _repr_pretty_(self, printer: Any, _cycle: bool) -> None:
        printer.text(str(self))

    @property
    def complete(self) -> bool:
        return all(point.complete for curve in self.curves for point in curve.points)

    def rows(self) -> list[dict[str, Any]]:
        """One flat record a point, with its curve's parameters: what `--json` prints."""
        rows = []
        for curve in self.curves:
            shared = {"label": curve.label} | self.parameters | curve.parameters | curve.extra
            for point in curve.points:
                own = self._counts(point)
                rows.append(own | point.extra | shared | own)
        return rows

    def to_dict(self) -> dict[str, Any]:
        """The content of the JSON file."""
        curves = [
            {
                "label": curve.label,
                "parameters": curve.parameters,
                "points": [
                    self._counts(point) | {"burst": point.burst, "extra": point.extra}
                    for point in curve.points
                ],
                "extra": curve.extra,
                "traces": {name: {"x": x, "y": y} for name, (x, y) in curve.traces.items()},
            }
            for curve in self.curves
        ]
        return {
            "format": FORMAT,
            "version": VERSION,
            "software_version": self.software_version,
            "revision": self.revision,
            "axis": self.axis,
            "parameters": self.parameters,
            "curves": curves,
        }

    def save(self, path: str | os.PathLike[str]) -> None:
        """Writes CSV if the name ends in .csv, and otherwise JSON, whole or not at all."""
        if is_csv(path):
            text = self._csv()
        else:
            text = json.dumps(self.to_dict(), indent=1, allow_nan=False) + "\n"
        with whole_file(path) as file:
            file.write(text.encode(errors="backslashreplace"))

    @staticmethod
    def load(path: str | os.PathLike[str]) -> Results:
        """Reads a JSON result file. A ValueError says what is wrong with a bad one."""
        return Results(**read_fields(Path(path)))

    @staticmethod
    def overlay(named: Mapping[str, Results]) -> Results:
        """The curves of several results side by side, each labelled with its result's name."""
        if not named:
            raise ValueError("there are no results to overlay")
        (first_name, first), *_ = named.items()
        curves = []
        for name, results in named.items():
            if results.axis != first.axis:
                raise ValueError(
                    f"{first_name} is against {AXES[first.axis]} and {name} against "
                    f"{AXES[results.axis]}; curves can share a plot only if they share an axis"
                )
            origin: Parameters = {"revision": results.revision}
            origin["written_by"] = results.software_version
            curves += [
                dataclasses.replace(
                    curve,
                    label=f"{name}: {curve.label}" if name else curve.label,
                    parameters=origin | results.parameters | curve.parameters,
                )
                for curve in results.curves
            ]
        return Results(first.axis, curves)

    def _counts(self, point: Point) -> dict[str, Any]:
        tally = point.tally
        head = {self.axis: point.level_db, "bits": tally.bits, "errors": tally.errors}
        rates = {"ber": point.ber, "ci95": list(point.ci95)}
        rates |= {"per": point.per, "per_ci95": list(point.per_ci95)}
        state = {"complete": point.complete, "inexact": point.inexact}
        return head | rates | dataclasses.asdict(tally) | state

    def _csv(self) -> str:
        rows = []
        for row in self.rows():
            flat: dict[str, Any] = {}
            for key, value in row.items():
                if key in ("ci95", "per_ci95"):
                    flat |= {f"{key}_low": value[0], f"{key}_high": value[1]}
                else:
                    flat[key] = value
            rows.append(flat | {"version": VERSION, "software_version": self.software_version})
        columns = list(dict.fromkeys(key for row in rows for key in row))
        out = io.StringIO()
        writer = csv.writer(out)
        writer.writerow(map(_inert, columns))
        writer.writerows([_inert(row.get(key)) for key in columns] for row in rows)
        return out.getvalue()


def _inert(value: object) -> object:
    """Keeps a spreadsheet from taking text for a formula."""
    if not isinstance(value, str):
        return value
    text = printable(value)
    return "'" + text if text.lstrip().startswith(("=", "+", "-", "@")) else text
