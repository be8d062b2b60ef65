# SPDX-License-Identifier: GPL-3.0-or-later
"""A sweep's output file, from which it resumes."""

from __future__ import annotations

import itertools
import logging
import os
from pathlib import Path

from ._curves import Curve
from ._reader import is_csv
from ._results import Results

_log = logging.getLogger("gnuradio.sefdm")


class Store:
    """Keeps `results` in `out`, after taking over the counts that are there already.

    CSV cannot be read back, so NAME.csv has its record beside it in NAME.csv.json. A file that
    holds anything that this sweep would not write again is left alone, unless `overwrite` is set.
    The same sweep by an earlier revision of the receiver is moved aside, and counted afresh.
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
            old = Results.load(record)
            pairs = _match(results, old, record)
        except ValueError as error:
            raise ValueError(f"{error}; name another file, or pass --overwrite") from None
        if old.revision < results.revision:
            _set_aside(record, old.revision)
        else:
            for curve, earlier in pairs:
                _take_over(curve, earlier)

    def save(self) -> None:
        for path in self._paths:
            self._results.save(path)


def _has_content(path: Path) -> bool:
    return path.is_file() and path.stat().st_size > 0


def _set_aside(record: Path, revision: int) -> None:
    stem = f"{record.stem}.revision-{revision}"
    endings = itertools.chain([""], (f"-{k}" for k in itertools.count(2)))
    names = (record.with_name(f"{stem}{ending}.json") for ending in endings)
    kept = next(name for name in names if not name.exists())
    kept.write_bytes(record.read_bytes())
    _log.warning(
        "%s was counted by an earlier version of the receiver, whose errors cannot be added to "
        "this one's. Its results are kept in %s, and the sweep starts afresh.",
        record,
        kept,
    )


def _differences(curve: Curve, earlier: Curve, outdated: bool) -> list[str]:
    theirs = earlier.parameters
    names = [k for k in curve.parameters | theirs if theirs.get(k) != curve.parameters.get(k)]
    if not outdated:
        return names
    # An earlier revision lacks some fields, and called its one-pilot estimate "estimated".
    renamed = (theirs.get("csi"), curve.parameters.get("csi")) == ("one-pilot", "estimated")
    return [name for name in names if name in theirs and not (name == "csi" and renamed)]


def _match(new: Results, old: Results, path: Path) -> list[tuple[Curve, Curve]]:
    """Each old curve after the new one that continues it. Raises if there is no such curve."""

    def different(what: str, theirs: object, ours: object) -> ValueError:
        return ValueError(f"{path} holds another sweep: its {what} is {theirs!r}, not {ours!r}")

    outdated = old.revision < new.revision
    for name in ("axis",) if outdated else ("axis", "revision", "software_version"):
        if getattr(old, name) != getattr(new, name):
            raise different(name, getattr(old, name), getattr(new, name))
    for name, ours in new.parameters.items():
        theirs = old.parameters.get(name)
        extends = name != "seed" and isinstance(theirs, int) and theirs < int(ours or 0)
        if theirs != ours and not extends:
            raise different(name, theirs, ours)
    pairs = []
    for earlier in old.curves:
        gaps = [(_differences(curve, earlier, outdated), curve) for curve in new.curves]
        gap, curve = min(gaps, key=lambda pair: len(pair[0]))
        if gap == ["detector_digest"]:
            raise ValueError(
                f"detector {curve.parameters['detector']}, or a value that it uses, has changed "
                f"since {path} was counted, so the sweep cannot resume from it"
            )
        if gap == ["channel_digest"]:
            raise ValueError(f"{path} holds another sweep: it was counted on other taps")
        if gap:
            raise different(gap[0], earlier.parameters.get(gap[0]), curve.parameters.get(gap[0]))
        levels = {point.level_db for point in curve.points}
        for done in earlier.points:
            if done.level_db not in levels:
                raise ValueError(f"{path} holds another sweep: it has {done.level_db:g} dB too")
        pairs.append((curve, earlier))
    return pairs


def _take_over(curve: Curve, earlier: Curve) -> None:
    curve.extra, curve.traces = earlier.extra, earlier.traces
    points = {point.level_db: point for point in curve.points}
    for done in earlier.points:
        point = points[done.level_db]
        point.tally, point.extra, point.inexact = done.tally, done.extra, done.inexact
