# SPDX-License-Identifier: GPL-3.0-or-later
"""What `ber` and `reproduce` share: the choice of workers, a progress bar."""

from __future__ import annotations

import contextlib
from collections.abc import Callable, Iterator
from typing import Annotated

import typer

from ._output import warn_ignored

Workers = Annotated[
    int | None,
    typer.Option(help="Local worker threads.  [default: one a core]", show_default=False),
]
Scheduler = Annotated[
    str | None,
    typer.Option(metavar="ADDRESS", help="Run on a Dask cluster, such as tcp://127.0.0.1:8786."),
]
Seed = Annotated[int, typer.Option(help="One seed gives the same counts on any workers.")]


def check_workers(workers: int | None, scheduler: str | None) -> None:
    if scheduler is not None:
        warn_ignored("with --scheduler, whose own workers are used", workers=workers)


@contextlib.contextmanager
def progress_bar(title: str) -> Iterator[Callable[[float], None]]:
    """Gives a function that takes the share done. The bar shows only on a terminal."""
    from rich import progress
    from rich.console import Console

    console = Console(stderr=True)
    with progress.Progress(
        title,
        progress.BarColumn(),
        progress.TaskProgressColumn(),
        progress.TimeElapsedColumn(),
        console=console,
        transient=True,
        redirect_stdout=False,
        disable=not console.is_terminal,
    ) as bar:
        task = bar.add_task(title, total=1)
        yield lambda share: bar.update(task, completed=share)
