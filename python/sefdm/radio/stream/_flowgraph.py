# SPDX-License-Identifier: GPL-3.0-or-later
"""Runs a flowgraph so that it stops whenever Python is interrupted."""

from __future__ import annotations

import atexit
import contextlib
from collections.abc import Iterator

from gnuradio import gr


@contextlib.contextmanager
def running(graph: gr.top_block) -> Iterator[None]:
    """Starts `graph`, and stops it at the end of the `with` block.

    A graph must never be left to its destructor. That waits for the blocks' threads while it
    holds the interpreter's lock, which a Python block's thread needs in order to end.
    """

    def stop() -> None:
        graph.stop()
        graph.wait()
        atexit.unregister(stop)

    graph.handle_sigint = False
    atexit.register(stop)  # for an interrupt that lands in the `finally` itself
    try:
        graph.start()
        yield
    finally:
        stop()
