# SPDX-License-Identifier: GPL-3.0-or-later
"""Runs a flowgraph so that it stops whenever Python is interrupted."""

from __future__ import annotations

import atexit
import contextlib
import functools
from collections.abc import Callable, Iterator

from gnuradio import gr


@contextlib.contextmanager
def running(
    graph: gr.top_block, owner: object, before_stop: Callable[[], None] | None = None
) -> Iterator[None]:
    """Starts `graph`, and stops it at the end of the `with` block.

    A graph must never be left to its destructor. That waits for the blocks' threads while it
    holds the interpreter's lock, which a Python block's thread needs in order to end.
    Nor does a graph keep its Python blocks alive, so `owner`, which holds them, is kept with it.
    """
    stop = functools.partial(_stop, graph, owner, before_stop)
    graph.handle_sigint = False
    atexit.register(stop)  # for an interrupt that lands in the `finally` itself
    try:
        graph.start()
        yield
    finally:
        stop()
        atexit.unregister(stop)


def _stop(graph: gr.top_block, _owner: object, before_stop: Callable[[], None] | None) -> None:
    if before_stop is not None:
        before_stop()
    graph.stop()
    graph.wait()
