# SPDX-License-Identifier: GPL-3.0-or-later
"""Sphinx's settings. build.py runs it on the pages that it has gathered."""

from __future__ import annotations

import itertools
import re
from typing import Any

from gnuradio import sefdm

project = "gr-sefdm"
release = sefdm.__version__
html_theme = "furo"
html_show_copyright = False

extensions = ["myst_parser", "sphinx.ext.autodoc", "breathe"]
myst_heading_anchors = 4
smartquotes = False
highlight_language = "none"
default_role = "code"  # so that `this` means in a docstring what it does in Markdown
autodoc_type_aliases = {name: name for name in ("ArrayLike", "Samples")}
autodoc_member_order = "bysource"
autodoc_inherit_docstrings = False
toc_object_entries_show_parents = "hide"
maximum_signature_line_length = 100
breathe_default_project = project


def _escape(found: re.Match[str]) -> str:
    """Backquotes are the only markup in a docstring, and a letter may follow them at once."""
    return f"{found[0]}\\ " if found[0].startswith("`") else f"\\{found[0]}"


def _as_restructured_text(*event: Any) -> None:
    """Docstrings are plain text. A paragraph that is laid out in columns is kept as typed."""
    lines: list[str] = event[-1]
    converted = []
    for _, group in itertools.groupby(lines, key=lambda line: bool(line.strip())):
        paragraph = list(group)
        bullets = [n for n, line in enumerate(paragraph) if line.startswith("- ")]
        if not bullets and any(re.search(r"^ +\S|\S  +\S", line) for line in paragraph):
            converted += ["::", "", *(f"    {line}" for line in paragraph)]
            continue
        if bullets:
            paragraph.insert(bullets[0], "")
        converted += re.sub(r"`[^`]+`|[*|_\\]", _escape, "\n".join(paragraph)).split("\n")
    lines[:] = converted


def _without_self(*event: Any) -> tuple[str | None, str | None]:
    """pybind11 writes `self`, with its private type, into the signature of a method."""
    *_, signature, returned = event
    return signature and re.sub(r"^\(self: [\w.]+(, )?", "(", signature), returned


def setup(application: Any) -> None:
    application.connect("autodoc-process-docstring", _as_restructured_text)
    application.connect("autodoc-process-signature", _without_self)
