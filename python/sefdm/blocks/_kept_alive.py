# SPDX-License-Identifier: GPL-3.0-or-later
"""A flowgraph holds no reference to a block written in Python, and crashes if that is freed."""

from __future__ import annotations

from typing import Any

from .. import _native

_connected: set[Any] = set()


class KeptAlive:
    """Goes before the GNU Radio class among a block's bases. Connecting the block then keeps it.

    Blocks whose flowgraphs have gone are let go when the next block is made, so a program that
    builds one flowgraph after another does not grow.
    """

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        for block in _connected.copy():
            if _native.owners(block.gateway) == 1:  # the block itself
                _connected.discard(block)
        super().__init__(*args, **kwargs)

    def to_basic_block(self) -> Any:
        """What a flowgraph connects."""
        _connected.add(self)
        return super().to_basic_block()  # type: ignore[misc]
