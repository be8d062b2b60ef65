# SPDX-License-Identifier: GPL-3.0-or-later
"""The manual's reference, written from the code, and the names that it must hold."""

from __future__ import annotations

import importlib
import inspect
import pkgutil
import re
from collections.abc import Iterator
from pathlib import Path
from types import ModuleType
from typing import Any

import yaml
from gnuradio import sefdm

ROOT = Path(__file__).parents[1]
HEADERS = ROOT / "include/gnuradio/sefdm"
#: `blocks` is exported by the package itself, and `cli` is described by its flags.
_NOT_LIBRARIES = ("blocks", "cli")
_CPP_PAGE = """\
C++ headers
===========

.. doxygennamespace:: gr::sefdm
   :members:
   :undoc-members:
"""


def modules() -> list[ModuleType]:
    inner = (module.name for module in pkgutil.iter_modules(sefdm.__path__))
    names = [name for name in inner if not name.startswith("_") and name not in _NOT_LIBRARIES]
    names = sorted([*names, "radio.software_usrp"])
    return [sefdm, *(importlib.import_module(f"{sefdm.__name__}.{name}") for name in names)]


def exports(module: ModuleType) -> dict[str, Any]:
    values = {name: getattr(module, name) for name in getattr(module, "__all__", ())}
    return {name: value for name, value in values.items() if not inspect.ismodule(value)}


def members(kind: type) -> list[str]:
    """A class's public fields and methods, without those that GNU Radio or Qt gave it."""
    ours = [base for base in kind.__mro__ if base.__module__.startswith(sefdm.__name__)]
    theirs = {name for base in kind.__mro__ if base not in ours for name in vars(base)}
    fields = [name for base in ours for name in inspect.get_annotations(base)]
    methods = [name for base in ours for name in vars(base) if name not in theirs]
    return [name for name in dict.fromkeys(fields + methods) if not name.startswith("_")]


def python_names() -> Iterator[str]:
    for module in modules():
        for name, value in exports(module).items():
            inner = members(value) if inspect.isclass(value) else []
            yield from (f"{module.__name__}.{name}{end}" for end in ("", *map(".{}".format, inner)))


def python_page(module: ModuleType) -> str:
    name = module.__name__
    parts = [f"{name}\n{'=' * len(name)}", f".. automodule:: {name}"]
    for export, value in exports(module).items():
        if inspect.isclass(value):
            listed = ", ".join(members(value))
            options = f"\n   :members: {listed}\n   :undoc-members:" if listed else ""
            parts.append(f".. autoclass:: {export}{options}")
        else:
            parts.append(f".. auto{'function' if callable(value) else 'data'}:: {export}")
    return "\n\n".join(parts)


def subcommands() -> dict[str, Any]:
    """The Click command of each subcommand."""
    import typer
    from gnuradio.sefdm import cli

    group: Any = typer.main.get_command(cli._application(""))
    return dict(sorted(group.commands.items()))


def flags_page() -> str:
    parts = ["# Flags", "This is what `sefdm SUBCOMMAND --help` prints."]
    for name, command in subcommands().items():
        context = command.context_class(command, info_name=f"sefdm {name}", terminal_width=100)
        parts += [f"## sefdm {name}", f"```text\n{command.get_help(context)}\n```"]
    return "\n\n".join(parts)


def blocks() -> list[dict[str, Any]]:
    return [yaml.safe_load(path.read_text()) for path in sorted(ROOT.glob("grc/*.block.yml"))]


def _plain(text: str) -> str:
    return re.sub(r"[\\*_<>\[\]|]", r"\\\g<0>", text)


def _documentation(text: str) -> Iterator[str]:
    """GRC's layout is a line for each paragraph, and an indented line for each item."""
    for line in filter(str.strip, text.splitlines()):
        yield f"- {_plain(line.strip())}" if line.startswith(" ") else f"\n{_plain(line)}\n"


def blocks_page() -> str:
    lines = ["# GRC blocks"]
    for block in blocks():
        lines += [f"\n## {block['label']}\n", f"Its ID is `{block['id']}`."]
        lines += _documentation(block["documentation"])
        if parameters := block.get("parameters"):
            lines += ["\n| Parameter | ID | Default | Choices |", "|---|---|---|---|"]
            for each in parameters:
                choices = ", ".join(map(str, each.get("options", ())))
                cells = (each["label"], each["id"], each.get("default", ""), choices)
                lines.append(f"| {' | '.join(_plain(str(cell)) for cell in cells)} |")
    return "\n".join(lines)


def cpp_names() -> Iterator[str]:
    """The types and functions that the public headers declare outside any class."""
    declaration = r"^(?:class|struct|enum class) (\w+)[^;\n]*(?:\{.*)?$|^\w[^(=\n]* (\w+)\("
    for header in sorted(HEADERS.rglob("*.h")):
        text = header.read_text()
        if namespace := re.search(r"^namespace (\S+)", text, re.M):
            found = re.findall(declaration, text, re.M)
            yield from (f"{namespace[1]}::{kind or function}" for kind, function in found)


def pages() -> dict[str, str]:
    """Each page's file name and text."""
    python = {f"{module.__name__}.rst": python_page(module) for module in modules()}
    return python | {"flags.md": flags_page(), "grc.md": blocks_page(), "cpp.rst": _CPP_PAGE}
