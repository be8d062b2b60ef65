# SPDX-License-Identifier: GPL-3.0-or-later
"""One direction of a radio, as a flowgraph around its driver's block."""

from __future__ import annotations

import contextlib
import threading
from typing import Any, Self

from gnuradio import gr

from ..stream import running

# GNU Radio's buffer beside the driver's block. The driver's thread needs nothing from Python, so
# this rides out a pause there, of half a second at 2 Msps, that a socket's 27 ms would not.
BUFFER_SAMPLES = 1 << 20
HOST_CURE = "lower the sample rate, close other programs, or check buffers with `sefdm doctor`"


class Radio:
    """Streams inside a `with` block. `way` is "tx" or "rx"."""

    def __init__(self, block: Any, way: str, sample_rate: float, channel: int = 0) -> None:
        self.block, self.way, self.sample_rate, self.channel = block, way, sample_rate, channel
        self._graph = gr.top_block()
        self._closing = threading.Event()  # lets our own blocks out of their waits
        self._running = contextlib.ExitStack()

    def __enter__(self) -> Self:
        self._running.enter_context(running(self._graph, self, before_stop=self._closing.set))
        return self

    def __exit__(self, *error: object) -> None:
        self._running.close()

    def facts(self) -> dict[str, Any]:
        return {
            f"{self.way}_gain_db": self.block.get_gain(self.channel),
            f"{self.way}_antenna": self.block.get_antenna(self.channel),
        }
