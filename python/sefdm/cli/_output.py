# SPDX-License-Identifier: GPL-3.0-or-later
"""Results go to standard output, and everything else to standard error."""

from __future__ import annotations

import contextlib
import json
import math
import os
import sys
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Annotated, Any

import numpy as np
import typer

JsonFlag = Annotated[
    bool, typer.Option("--json", help="Print one JSON value and nothing else on standard output.")
]


def keep_logs_off_stdout() -> None:
    """Leaves `sys.stdout` as the only way to standard output.

    GNU Radio and UHD log from C++ to descriptor 1, so that is pointed at standard error.
    """
    if sys.stdout is None or sys.stderr is None:
        return
    sys.stdout.flush()
    private = os.dup(1)
    os.dup2(2, 1)
    sys.stdout = os.fdopen(private, "w", 1, sys.stdout.encoding, "backslashreplace")


def warn(message: str) -> None:
    print(f"sefdm: {message}", file=sys.stderr)


def warn_ignored(reason: str, **flags: object) -> None:
    """Names each of these flags that was given, and so has no effect."""
    for name, value in flags.items():
        if value is not None and value is not False:
            warn(f"--{name.replace('_', '-')} has no effect {reason}")


class Failures:
    """Holds errors back, so that what a command already has is saved and shown before it fails."""

    def __init__(self) -> None:
        self.errors: list[Exception] = []
        self.interrupted = False

    @contextlib.contextmanager
    def held(self) -> Iterator[None]:
        try:
            yield
        except KeyboardInterrupt:
            self.interrupted = True
        except Exception as error:
            self.errors.append(error)

    def raise_first(self) -> None:
        """The others are only printed."""
        for error in self.errors[1:]:
            if error is not self.errors[0]:
                warn(f"error: {error}")
        if self.errors:
            raise self.errors[0]


def refuse_plot_over(plot: Path | None, *results: Path | None) -> None:
    """A name without a suffix suits both a plot and a file of results."""
    if plot is not None and plot.resolve() in [path.resolve() for path in results if path]:
        raise ValueError(f"{plot} is named for both the results and the plot; end that in .png")


def _plain(value: Any) -> Any:
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, float) and not math.isfinite(value):
        return None
    return os.fspath(value) if isinstance(value, os.PathLike) else value


def print_json(value: Any) -> None:
    """Prints strict JSON: NaN and infinities become null. NumPy values and paths are taken too."""
    print(json.dumps(_plain(value), allow_nan=False))


def print_fields(rows: Iterable[tuple[str, str]]) -> None:
    """Prints labels and values in two columns."""
    rows = list(rows)
    width = max(len(label) for label, _ in rows)
    for label, text in rows:
        print(f"{label:<{width}}  {text}")
