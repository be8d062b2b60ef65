# SPDX-License-Identifier: GPL-3.0-or-later
"""Frames carry a 16-bit number, which wraps, and which starts again when the sender does."""

from __future__ import annotations

_MODULUS = 1 << 16
# A number that goes down has either wrapped or restarted. It has restarted if wrapping would mean
# that more than this many frames were lost before the wrap, and fewer than this many after it.
_NEAR_WRAP = 256
_REORDERED = 100  # how far behind a frame may be, if nothing else says that it came later


class Numbering:
    """Gives each frame a running number that keeps gaps, and goes on through wraps and restarts."""

    def __init__(self) -> None:
        self._newest: tuple[int, int] | None = None  # a running number, and its frame's own

    def take(self, sequence: int, surely_later: bool) -> int:
        """`surely_later` says that this frame was on the air after all that were taken before."""
        if self._newest is None:
            return self.tie(sequence, sequence)
        number, last = self._newest
        behind = (last - sequence) % _MODULUS
        if behind < _REORDERED and not surely_later:
            return number - behind
        step = _MODULUS - behind
        restarted = sequence <= last and (
            step > _MODULUS // 2 or sequence < _NEAR_WRAP < _MODULUS - last
        )
        return self.tie(number + (1 if restarted else step), sequence)

    def tie(self, number: int, sequence: int) -> int:
        """Takes a frame whose running number is known."""
        if self._newest is None or number >= self._newest[0]:
            self._newest = number, sequence
        return number
