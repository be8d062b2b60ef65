# SPDX-License-Identifier: GPL-3.0-or-later
"""Error curves, simulated or measured, and their files."""

from __future__ import annotations

import csv
import dataclasses
import io
import json
import os
from pathlib import Path
from typing import Any

from .. import _native
from ._tally import Tally

FORMAT = "gr-sefdm-results"
VERSION = 1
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

    @property
    def ber(self) -> float:
        return self.tally.ber

    @property
    def ci95(self) -> tuple[float, float]:
        return self.tally.interval(self.burst)


@dataclasses.dataclass
class Curve:
    """The points of one link. `traces` holds other measurements of it, each as (x, y)."""

    label: str
    parameters: Parameters = dataclasses.field(default_factory=dict)
    points: list[Point] = dataclasses.field(default_factory=list)
    extra: dict[str, float] = dataclasses.field(default_factory=dict)
    traces: dict[str, tuple[list[float], list[float]]] = dataclasses.field(default_factory=dict)


@dataclasses.dataclass
class Results:
    """Curves over one axis, `ebn0_db` or `snr_db`, with the parameters that they share."""

    axis: str = "ebn0_db"
    curves: list[Curve] = dataclasses.field(default_factory=list)
    parameters: Parameters = dataclasses.field(default_factory=dict)
    software_version: str = _native.version

    def __post_init__(self) -> None:
        if self.axis not in AXES:
            raise ValueError(f"axis is {self.axis!r}; it must be one of {', '.join(AXES)}")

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
        target = Path(os.path.realpath(path))
        draft = target.with_name(f".sefdm-{os.getpid()}-{id(self):x}.tmp")
        try:
            draft.write_text(text, encoding="utf-8", errors="backslashreplace", newline="")
            if target.exists() and not target.is_file():  # a pipe or a device must stay one
                target.write_bytes(draft.read_bytes())
            else:
                draft.replace(target)
        except OSError as error:
            raise type(error)(error.errno, error.strerror, str(path)) from None
        finally:
            draft.unlink(missing_ok=True)

    @staticmethod
    def load(path: str | os.PathLike[str]) -> Results:
        """Reads a JSON result file. A ValueError says what is wrong with a bad one."""
        from ._reader import read_results

        return read_results(Path(path))

    def _counts(self, point: Point) -> dict[str, Any]:
        tally = point.tally
        head = {self.axis: point.level_db, "bits": tally.bits, "errors": tally.errors}
        rate = {"ber": point.ber, "ci95": list(point.ci95)}
        return head | rate | dataclasses.asdict(tally) | {"complete": point.complete}

    def _csv(self) -> str:
        rows = []
        for row in self.rows():
            flat: dict[str, Any] = {}
            for key, value in row.items():
                flat |= (
                    {"ci95_low": value[0], "ci95_high": value[1]} if key == "ci95" else {key: value}
                )
            rows.append(flat | {"version": VERSION, "software_version": self.software_version})
        columns = list(dict.fromkeys(key for row in rows for key in row))
        out = io.StringIO()
        writer = csv.writer(out)
        writer.writerow(map(_inert, columns))
        writer.writerows([_inert(row.get(key)) for key in columns] for row in rows)
        return out.getvalue()


def is_csv(path: str | os.PathLike[str]) -> bool:
    return Path(path).suffix.lower() == ".csv"


def printable(text: str) -> str:
    """Text from a file, without the characters that a terminal or a font would act on."""
    return "".join(c if c.isprintable() else " " for c in text)


def _inert(value: object) -> object:
    """Keeps a spreadsheet from taking text for a formula."""
    if not isinstance(value, str):
        return value
    text = printable(value)
    return "'" + text if text.lstrip().startswith(("=", "+", "-", "@")) else text
