# SPDX-License-Identifier: GPL-3.0-or-later
"""`sefdm reproduce`: the three papers' figures, with a verdict on each claim."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated

import typer

from ._output import JsonFlag, print_fields, print_json
from ._sweep_flags import Scheduler, Seed, Workers, check_workers, progress_bar


def command(
    figures: Annotated[
        list[str] | None,
        typer.Argument(help="Figures or papers, as --list names them.  [default: all]"),
    ] = None,
    quick: Annotated[bool, typer.Option("--quick", help="Use an eighth of the frames.")] = False,
    out: Annotated[
        Path, typer.Option(metavar="FOLDER", help="The folder for the plots and report.html.")
    ] = Path("reproduction"),
    list_only: Annotated[bool, typer.Option("--list", help="Name the figures and stop.")] = False,
    seed: Seed = 0,
    workers: Workers = None,
    scheduler: Scheduler = None,
    as_json: JsonFlag = False,
) -> None:
    """Simulate the papers' figures, and judge each claim in their text.

    A claim that is not reproduced is a result, not an error: the exit status stays 0.
    """
    from ..sim import papers

    chosen = papers.select(figures or [])
    if list_only:
        titles = [(figure.name, figure.title) for figure in chosen]
        if as_json:
            print_json([{"figure": name, "title": title} for name, title in titles])
        else:
            print_fields(titles)
        return

    check_workers(workers, scheduler)
    with progress_bar("Reproducing") as progress:
        findings = papers.reproduce(chosen, out, quick, seed, workers, scheduler, progress)
    if as_json:
        print_json([finding.to_dict() for finding in findings])
        return
    for figure in chosen:
        print(f"{figure.name}: {figure.title}")
        for finding in (f for f in findings if f.figure == figure.name):
            print(f"  {finding.claim.text}")
            print(f"    theirs {finding.claim.theirs}; ours {finding.ours}: {finding.verdict}")
    print("", *papers.tally(findings), sep="\n")
    print(f"Report: {out / 'report.html'}")
