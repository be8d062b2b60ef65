# SPDX-License-Identifier: GPL-3.0-or-later
"""What `ber` and `reproduce` share: lists of values, the choice of workers, a progress bar."""

from __future__ import annotations

import contextlib
import math
from collections.abc import Callable, Iterator
from typing import Annotated

import typer

_MAX_VALUES = 5000

Workers = Annotated[
    int | None,
    typer.Option(help="Local worker threads.  [default: one a core]", show_default=False),
]
Scheduler = Annotated[
    str | None,
    typer.Option(metavar="ADDRESS", help="Run on a Dask cluster, such as tcp://127.0.0.1:8786."),
]
Seed = Annotated[int, typer.Option(help="One seed gives the same counts on any workers.")]


def parse_number(name: str, text: str) -> float:
    try:
        value = float(text)
    except ValueError:
        value = math.nan
    if not math.isfinite(value):
        raise ValueError(f"{name} is {text!r}; it must be a finite number")
    return int(value) if value.is_integer() and abs(value) < 1e15 else value


def parse_numbers(name: str, text: str) -> list[float]:
    """Numbers and inclusive ranges, FIRST:STEP:LAST or FIRST:LAST, separated by commas."""
    if not text.strip():
        raise ValueError(f"{name} is empty; give values such as 4,8 or a range such as 0:2:10")
    values: list[float] = []
    for part in text.split(","):
        numbers = [parse_number(name, item) for item in part.split(":")]
        if len(numbers) > 3:
            raise ValueError(f"{name} is {part!r}; a range is FIRST:STEP:LAST")
        first, last = numbers[0], numbers[-1]
        step = numbers[1] if len(numbers) == 3 else 1
        if step == 0:
            raise ValueError(f"{name} is {part!r}; a step of 0 never ends")
        steps = (last - first) / step + 1e-9
        if steps < 0:
            raise ValueError(f"{name} is {part!r}, which is empty; a range is FIRST:STEP:LAST")
        if len(values) + steps >= _MAX_VALUES:
            raise ValueError(f"{name} has more than {_MAX_VALUES} values, the most in a sweep")
        values += [float(f"{round(first + k * step, 15):.12g}") for k in range(int(steps) + 1)]
    return values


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
