# SPDX-License-Identifier: GPL-3.0-or-later
"""Turns the text of `ber`'s flags into simulated links."""

from __future__ import annotations

import importlib
import importlib.util
import sys
import traceback
from pathlib import Path
from types import ModuleType
from typing import Any

import typer

from .. import sim
from ._output import warn
from ._values import parse_numbers
from ._waveform_flags import combinations


def every_link(
    values: dict[str, list[Any]], names: dict[str, str | None], numbers: dict[str, str | None]
) -> list[sim.Link]:
    """Each combination of the fields' values. `names` and `numbers` are lists as typed."""
    choices = dict(values)
    for field, text in names.items():
        if text is not None:
            is_file = field == "channel" and Path(text).is_file()  # its name may have a comma
            choices[field] = [text] if is_file else text.split(",")
    if "detector" in choices:
        choices["detector"] = [_detector(text.strip()) for text in choices["detector"]]
    choices |= {key: parse_numbers(key, text) for key, text in numbers.items() if text is not None}
    return [sim.Link(**fields) for fields in combinations(choices, "curves")]


def _detector(text: str) -> Any:
    """A built-in detector's name, or the function that FILE.py:NAME or MODULE:NAME names."""
    source, colon, name = text.rpartition(":")
    if not colon and "." not in text:
        return text
    if not (source and name.isidentifier()):
        raise ValueError(f"detector is {text!r}; name the function too, as in mine.py:detect")
    function = getattr(_import(source), name, None)
    if not callable(function):
        raise ValueError(f"detector is {text!r}, but {source} defines no function {name}")
    return function


def _import(source: str) -> ModuleType:
    """Runs the user's file as an import would, with its neighbours importable."""
    path = Path(source).expanduser().resolve()
    is_file = source.endswith(".py")
    if is_file and not path.is_file():
        raise ValueError(f"the detector's file {source} does not exist")
    # Last on the path, so that a neighbour such as signal.py hides no library.
    sys.path.append(str(path.parent if is_file else Path.cwd()))
    if not is_file and importlib.util.find_spec(source.partition(".")[0]) is None:
        raise ValueError(f"there is no module {source}; a file's name must end in .py")
    try:
        return _run_file(path) if is_file else importlib.import_module(source)
    except (Exception, SystemExit) as error:  # a script may parse its own arguments, and exit
        print_users_traceback(error)
        warn(f"error: importing {source} failed")
        raise typer.Exit(2) from None


def _run_file(path: Path) -> ModuleType:
    name = path.stem.replace(".", "_")
    while name in sys.modules and getattr(sys.modules[name], "__file__", None) != str(path):
        name += "_"
    if name not in sys.modules:
        spec = importlib.util.spec_from_file_location(name, path)
        assert spec and spec.loader  # true of any name that ends in .py
        sys.modules[name] = importlib.util.module_from_spec(spec)
        spec.loader.exec_module(sys.modules[name])
    return sys.modules[name]


def print_users_traceback(error: BaseException) -> None:
    """Leaves out this package's frames, which come before the user's."""
    frames = error.__traceback__
    while frames and frames.tb_frame.f_globals.get("__name__", "").startswith(
        ("gnuradio.sefdm", "importlib", "_frozen_importlib")
    ):
        frames = frames.tb_next
    traceback.print_exception(type(error), error, frames)
