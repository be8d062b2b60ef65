# SPDX-License-Identifier: GPL-3.0-or-later
"""A sweep's output file, from which it resumes."""

from __future__ import annotations

import os
from pathlib import Path

from ._results import Results, is_csv


class Store:
    """Keeps `results` in `out`, after taking over the counts that are there already.

    CSV cannot be read back, so NAME.csv has its record beside it in NAME.csv.json. A file that
    holds anything that this sweep would not write again is left alone, unless `overwrite` is set.
    """

    def __init__(
        self, out: str | os.PathLike[str] | None, results: Results, overwrite: bool
    ) -> None:
        self._results = results
        self._paths: list[Path] = []
        if out is None:
            return
        path = Path(out)
        if path.is_dir() or path.suffix.lower() not in ("", ".json", ".csv"):
            raise ValueError(f"out is {str(path)!r}; it must be a file ending in .json or .csv")
        record = path.with_name(path.name + ".json") if is_csv(path) else path
        self._paths = list(dict.fromkeys([record, path]))
        if overwrite or not (_has_content(record) or _has_content(path)):
            return
        try:
            if not _has_content(record):
                raise ValueError(f"{path} exists, without {record.name} to resume from")
            _resume(results, Results.load(record), record)
        except ValueError as error:
            raise ValueError(f"{error}; name another file, or pass --overwrite") from None

    def save(self) -> None:
        for path in self._paths:
            self._results.save(path)


def _has_content(path: Path) -> bool:
    return path.is_file() and path.stat().st_size > 0


def _resume(new: Results, old: Results, path: Path) -> None:
    def different(what: str, theirs: object, ours: object) -> ValueError:
        return ValueError(f"{path} holds another sweep: its {what} is {theirs!r}, not {ours!r}")

    for name in ("axis", "software_version"):
        if getattr(old, name) != getattr(new, name):
            raise different(name, getattr(old, name), getattr(new, name))
    for name, ours in new.parameters.items():
        theirs = old.parameters.get(name)
        extends = name != "seed" and isinstance(theirs, int) and theirs < int(ours or 0)
        if theirs != ours and not extends:
            raise different(name, theirs, ours)
    for earlier in old.curves:
        gaps = [
            [name for name, value in c.parameters.items() if earlier.parameters.get(name) != value]
            for c in new.curves
        ]
        gap, curve = min(zip(gaps, new.curves, strict=True), key=lambda pair: len(pair[0]))
        if gap:
            raise different(gap[0], earlier.parameters.get(gap[0]), curve.parameters[gap[0]])
        curve.extra, curve.traces = earlier.extra, earlier.traces
        points = {point.level_db: point for point in curve.points}
        for done in earlier.points:
            if done.level_db not in points:
                raise ValueError(f"{path} holds another sweep: it has {done.level_db:g} dB too")
            points[done.level_db].tally, points[done.level_db].extra = done.tally, done.extra
