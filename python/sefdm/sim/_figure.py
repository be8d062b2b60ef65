# SPDX-License-Identifier: GPL-3.0-or-later
"""Figures to draw on. Matplotlib is loaded on first use, and needs no display."""

from __future__ import annotations

import functools
import io
import os
from pathlib import Path
from typing import TYPE_CHECKING, Any

from .._draft import whole_file
from ._curves import printable

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

MARKERS = "os^Dx+<>p*"  # no triangle that points down: that one marks a point with no errors
_FORMATS = ("png", "svg", "pdf")
_MAX_LABEL = 120
_LEGEND_ENTRIES, _LEGEND_LETTERS = 8, 45  # the largest legend that fits inside a panel
_LETTER_INCHES, _LINE_INCHES = 0.065, 0.18  # of a legend's text


def check_plot_path(path: str | os.PathLike[str]) -> str:
    """Returns the format that the name asks for, or raises if no plot can be saved there."""
    suffix = Path(path).suffix.lower().lstrip(".") or "png"
    if suffix not in _FORMATS:
        raise ValueError(f"plot is {str(path)!r}; its name must end in .{', .'.join(_FORMATS)}")
    if not Path(path).parent.is_dir():
        raise ValueError(f"plot is {str(path)!r}; its folder does not exist")
    if Path(path).is_dir():
        raise ValueError(f"plot is {str(path)!r}, which is a folder; name a file in it")
    return suffix


def _png(figure: Figure) -> bytes:
    image = io.BytesIO()
    figure.savefig(image, format="png")
    return image.getvalue()


def new_figure(count: int, title: str) -> tuple[Figure, list[Axes]]:
    """A Matplotlib figure with a grid of `count` panels, and those panels."""
    from matplotlib.figure import Figure

    columns = 2 if count == 4 else min(count, 3)
    rows = -(-count // columns)
    size = (7.0, 5.0) if count == 1 else (4.8 * columns, 4.2 * rows)
    figure = Figure(figsize=size, dpi=100, layout="constrained")
    # A notebook knows how to show a figure only once pyplot has been used, unless it has this.
    figure._repr_png_ = functools.partial(_png, figure)  # type: ignore[attr-defined]
    if title:
        figure.suptitle(literal(title))
    panels = [figure.add_subplot(rows, columns, i + 1) for i in range(count)]
    for axes in panels:
        add_grid(axes)
    return figure, panels


def add_grid(axes: Axes) -> None:
    axes.grid(which="both", alpha=0.25, linewidth=0.5)


def open_panels(
    count: int, title: str, ax: list[Axes] | None, path: str | os.PathLike[str] | None
) -> tuple[Figure, list[Axes]]:
    """The caller's axes if there are any, and otherwise new ones. A bad `path` fails here."""
    if path is not None:
        check_plot_path(path)
    if ax is None:
        return new_figure(count, title)
    for axes in ax:
        add_grid(axes)
    if title:
        ax[0].set_title(literal(title))
    return ax[0].figure.figure, ax  # type: ignore[union-attr,return-value]  # past any subfigure


def add_legend(axes: Axes, below: bool) -> None:
    """With `below`, a legend that would hide the curves goes under the figure, which grows."""
    handles, labels = axes.get_legend_handles_labels()
    # Curves come first, and a mark that was drawn several times is explained once.
    curves = [(h, text) for h, text in zip(handles, labels, strict=True) if h.get_gid() == "curve"]
    marks = {text: h for h, text in zip(handles, labels, strict=True) if h.get_gid() != "curve"}
    entries = [h for h, _ in curves] + list(marks.values()), [t for _, t in curves] + list(marks)
    count, longest = len(entries[1]), max(map(len, labels))
    if not below or (count <= _LEGEND_ENTRIES and longest <= _LEGEND_LETTERS):
        axes.legend(*entries, fontsize="small")
        return
    figure: Any = axes.figure
    width, height = figure.get_size_inches()
    columns = max(1, int(width / (_LETTER_INCHES * longest + 0.8)))
    added = _LINE_INCHES * (-(-count // columns) + 1)
    figure.set_size_inches(width, height + added)
    figure.get_layout_engine().set(rect=(0, added / (height + added), 1, height / (height + added)))
    figure.legend(*entries, loc="lower center", ncols=columns, fontsize="small", frameon=False)


def save_figure(figure: Figure, path: str | os.PathLike[str] | None) -> Figure:
    if path is not None:
        kind = check_plot_path(path)
        with whole_file(path) as file:
            figure.savefig(file, format=kind)
    return figure


def literal(text: str) -> str:
    """Matplotlib reads $ as mathematics, and hides a label that starts with an underscore."""
    text = printable(text)[:_MAX_LABEL].replace("$", r"\$")
    return " " + text if text.startswith("_") else text
