# SPDX-License-Identifier: GPL-3.0-or-later
"""The papers' experiments. Each paper's module declares its figures and the claims in its text."""

from __future__ import annotations

import tempfile
from collections.abc import Callable, Sequence
from pathlib import Path

from .._checks import checked_seed
from .._workers import open_workers
from . import alignment_sefdm, enhanced_alignment, zero_padded
from .claims import Finding, judge, tally
from .data import Data, gather
from .figures import Figure
from .report import write_report

__all__ = ["reproduce", "select", "tally"]

PAPERS = (enhanced_alignment.PAPER, alignment_sefdm.PAPER, zero_padded.PAPER)
_QUICK_SHARE = 1 / 8


def select(names: Sequence[str]) -> list[Figure]:
    """The figures that are named, or that belong to a paper that is. No names means all."""
    figures = {figure.name: [figure] for paper in PAPERS for figure in paper.figures}
    known = figures | {paper.name: list(paper.figures) for paper in PAPERS}
    chosen: dict[str, Figure] = {}
    for name in names or list(figures):
        if name.lower() not in known:
            raise ValueError(f"figure is {name!r}; it must be one of {', '.join(known)}")
        chosen |= {figure.name: figure for figure in known[name.lower()]}
    return list(chosen.values())


def reproduce(
    figures: Sequence[Figure],
    out: Path,
    quick: bool,
    seed: int,
    workers: int | None,
    scheduler: str | None,
    progress: Callable[[float], None],
) -> list[Finding]:
    """Simulates what the figures need, and writes their plots and the report to `out`."""
    seed = checked_seed(seed)

    def use(data: Data) -> None:
        for figure in figures:
            figure.evaluate(data)

    with open_workers(workers, scheduler) as pool:
        out.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=out).close()  # fail now, not after the run
        data = gather(use, _QUICK_SHARE if quick else 1, seed, pool, progress)
    findings = [judge(figure.name, claim, data) for figure in figures for claim in figure.claims]
    write_report(out, PAPERS, figures, findings, data, {"seed": seed, "quick": quick})
    return findings
