# SPDX-License-Identifier: GPL-3.0-or-later
"""`sefdm grc`."""

from __future__ import annotations

import os
import shutil
import sys
from pathlib import Path
from typing import Annotated

import typer

from .._installation import share_dir
from ._output import JsonFlag, print_json, warn


def command(
    flowgraphs: Annotated[
        list[str] | None,
        typer.Argument(help="Files, or examples by name, which are copied here first."),
    ] = None,
    list_examples: Annotated[bool, typer.Option("--list", help="List the examples.")] = False,
    as_json: JsonFlag = False,
) -> None:
    """Open GNU Radio Companion with the SEFDM blocks found."""
    share = share_dir()
    if share is None:
        raise FileNotFoundError("the GRC block files are missing; `sefdm doctor` has the cure")
    examples = {path.stem: path for path in sorted(share.glob("examples/sefdm/**/*.grc"))}
    if as_json:
        return print_json({"blocks": share / "grc/blocks", "examples": examples})
    if list_examples:
        return print(*examples, sep="\n")

    sources = [_find(name, examples) for name in flowgraphs or []]
    companion = shutil.which("gnuradio-companion")
    if companion is None:
        raise FileNotFoundError("gnuradio-companion is not on PATH; install the package gnuradio")
    if sys.platform == "linux" and not (os.getenv("DISPLAY") or os.getenv("WAYLAND_DISPLAY")):
        raise OSError("GRC needs a display, and DISPLAY is not set; over ssh, connect with -X")
    files = [str(_own_copy(path) if path in examples.values() else path) for path in sources]
    search_path = [str(share / "grc/blocks"), os.getenv("GRC_BLOCKS_PATH")]
    os.environ["GRC_BLOCKS_PATH"] = os.pathsep.join(filter(None, search_path))
    # GRC runs flowgraphs with its own interpreter, which must be the one that has this module.
    os.execv(sys.executable, [sys.executable, companion, *files])


def _find(name: str, examples: dict[str, Path]) -> Path:
    if Path(name).is_file():
        return Path(name).absolute()
    if name.removesuffix(".grc") in examples:
        return examples[name.removesuffix(".grc")]
    raise ValueError(f"{name!r} is neither a file nor an example; they are {', '.join(examples)}")


def _own_copy(example: Path) -> Path:
    """Edits to an installed example would be lost at the next installation."""
    copy = Path.cwd() / example.name
    if copy.exists():
        warn(f"opening the {copy.name} that is already here")
    else:
        shutil.copyfile(example, copy)
        warn(f"copied the example to {copy}")
    return copy
