# SPDX-License-Identifier: GPL-3.0-or-later
"""Figures to draw on. Matplotlib is loaded on first use, and needs no display."""

from __future__ import annotations

import functools
import io
import os
from pathlib import Path
from typing import TYPE_CHECKING

from ._curves import printable

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

MARKERS = "os^Dx+<>p*"  # no triangle that points down: that one marks a point with no errors
_FORMATS = ("png", "svg", "pdf")
_MAX_LABEL = 120


def check_plot_path(path: str | os.PathLike[str]) -> str:
    """Returns the format that the name asks for, or raises if no plot can be saved there."""
    suffix = Path(path).suffix.lower().lstrip(".") or "png"
    if suffix not in _FORMATS:
        raise ValueError(f"plot is {str(path)!r}; its name must end in .{', .'.join(_FORMATS)}")
    if not Path(path).parent.is_dir():
        raise ValueError(f"plot is {str(path)!r}; its folder does not exist")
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


def save_figure(figure: Figure, path: str | os.PathLike[str] | None) -> Figure:
    if path is not None:
        figure.savefig(path, format=check_plot_path(path))
    return figure


def literal(text: str) -> str:
    """Matplotlib reads $ as mathematics, and hides a label that starts with an underscore."""
    text = printable(text)[:_MAX_LABEL].replace("$", r"\$")
    return " " + text if text.startswith("_") else text
