# SPDX-License-Identifier: GPL-3.0-or-later
"""Lays out flowgraphs with GRC's own canvas code, and says what is untidy in each.

It needs a display. `python canvas.py REPORT FOLDER FILE...` writes the faults of every file to
REPORT as JSON, and draws each as FOLDER/grc-NAME.png.
"""

import itertools
import json
import sys
from pathlib import Path
from unittest import mock

import cairo
import gi
import numpy as np

SCREEN = (1600, 900)
FONT = "DejaVu Sans"  # Debian's usual "Sans", named so that other installed fonts change nothing
WIRE_POINTS = 400  # on each piece of a wire, which leaves at most four pixels between them
PORT_REACH = 4  # pixels; a wire starts on the edge of a port, which is no crossing


def load_platform():
    gi.require_version("Gtk", "3.0")
    gi.require_version("PangoCairo", "1.0")
    from gi.repository import Gtk
    from gnuradio import gr
    from gnuradio.grc.gui.Platform import Platform

    platform = Platform(
        version=gr.version(),
        version_parts=(gr.major_version(), gr.api_version(), gr.minor_version()),
        prefs=gr.prefs(),
        install_prefix=gr.prefix(),
    )
    platform.build_library()
    platform.application = Gtk.Application()  # a canvas asks for it
    platform.application.set_default()
    return platform


def open_canvas(platform, path):
    with mock.patch("gnuradio.grc.gui.canvas.flowgraph._ContextMenu"):  # it needs GRC's window
        graph = platform.make_flow_graph(str(path))
    graph.update()
    graph.draw(cairo.Context(cairo.RecordingSurface(cairo.CONTENT_ALPHA, None)))
    return graph


def boxes(block):
    """(left, top, right, bottom) of the block, of each port, and of its comment."""
    x, y = block.coordinate
    size = (block.width, block.height) if block.is_horizontal() else (block.height, block.width)
    yield x, y, x + size[0], y + size[1]
    for port in block.active_ports():
        yield tuple(np.add(port.get_extents(), (x, y, x, y)))
    if block.comment:
        yield block.get_extents_comment()


def wire_name(wire):
    ends = (f"{port.parent_block.name}.{port.key}" for port in (wire.source_port, wire.sink_port))
    return "the wire from " + " to ".join(ends)


def wire_points(wire):
    """Points along the curve that GRC drew."""
    context = cairo.Context(cairo.RecordingSurface(cairo.CONTENT_ALPHA, None))
    context.append_path(wire._line_path)
    corners = np.array([point for _, point in context.copy_path_flat()]) + wire.coordinate
    points = np.linspace(corners[:-1], corners[1:], WIRE_POINTS).reshape(-1, 2)
    return points[np.hypot(*(points - corners[0]).T) > PORT_REACH]


def overlap(a, b):
    return a[0] < b[2] and b[0] < a[2] and a[1] < b[3] and b[1] < a[3]


def faults(graph):
    areas = {block.name: list(boxes(block)) for block in graph.blocks}
    wires = {wire_name(wire): wire_points(wire) for wire in graph.connections}

    for name, points in (areas | wires).items():
        points = np.reshape(points, (-1, 2))
        if (points < 0).any() or (points > SCREEN).any():
            yield f"{name} is off the screen"
    for a, b in itertools.combinations(sorted(areas), 2):
        if any(itertools.starmap(overlap, itertools.product(areas[a], areas[b]))):
            yield f"{a} overlaps {b}"
    for (wire, points), (name, area) in itertools.product(wires.items(), areas.items()):
        if any(((points > box[:2]) & (points < box[2:])).all(axis=1).any() for box in area):
            yield f"{wire} crosses {name}"
    yield from graph.get_error_messages()


def main(report, folder, *paths):
    platform, found = load_platform(), {}
    from gnuradio.grc.gui import Actions, Constants, Utils  # only after the platform

    Constants.FONT_FAMILY = FONT
    Constants.update_font_size(Constants.DEFAULT_FONT_SIZE)
    for name, action in vars(Actions).items():
        if name.startswith("TOGGLE_") and action.preference_name:
            action.set_active(bool(action.default))  # the view that a new user has
    for path in map(Path, paths):
        graph = open_canvas(platform, path)
        found[path.stem] = sorted(faults(graph))
        Utils.make_screenshot(graph, f"{folder}/grc-{path.stem}.png")
    Path(report).write_text(json.dumps(found))


if __name__ == "__main__":
    main(*sys.argv[1:])
