# SPDX-License-Identifier: GPL-3.0-or-later
"""Speeds, against the newest release's: its stored ratios to the peers, or itself in turns."""

from __future__ import annotations

import json
from collections.abc import Sequence
from pathlib import Path

from .. import ratios
from ..harness import Effort, Table, rounded
from . import side_by_side
from .common import DATA, RELEASES, matching

_FILE = "ratios.json"
ALLOWED_LOSS = 0.1
_EFFORT = Effort(scale=1, rounds=2)
_TURNS = 3


def _peer_ratios() -> dict[str, float]:
    """For each job, our best rate over the peer's best."""

    def best(cells: list[str]) -> float:
        return max(float(cell.replace(",", "")) for cell in cells)

    found = {}
    for rows in zip(*(ratios.against_peers(_EFFORT).rows for _ in range(_TURNS)), strict=True):
        jobs, ours, peers, theirs, *_ = map(list, zip(*rows, strict=True))
        found[f"{jobs[0]}, over {peers[0]}"] = best(ours) / best(theirs)
    return found


def compare(release: Path | None, words: Sequence[str]) -> Table:
    if release is None:
        # Older releases were timed on other machines.
        pins = json.loads((DATA / RELEASES[-1] / _FILE).read_text())
        ours = _peer_ratios()
        pairs = {job: (pins[job], ours[job]) for job in matching(ours, words)}
    else:
        pairs = side_by_side.rates(release.absolute(), words)
    table = Table(["Job", "Release", "This version", "Change", ""])
    for job, (before, now) in pairs.items():
        change = now / before - 1
        verdict = "WORSE" if change < -ALLOWED_LOSS else ""
        table.add(job, rounded(before), rounded(now), f"{100 * change:+.0f} %", verdict)
    return table


def pin(folder: Path) -> None:
    pins = {job: float(f"{ratio:.3g}") for job, ratio in _peer_ratios().items()}
    (folder / _FILE).write_text(json.dumps(pins, indent=1) + "\n")
