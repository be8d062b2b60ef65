# SPDX-License-Identifier: GPL-3.0-or-later
"""What frame numbers reveal about packets that have no transfer header."""

from __future__ import annotations

_NUMBERS = 1 << 16  # after which they wrap round
_LIKELY_LOSS = 256  # frames; a longer jump to number 0 is more likely a sender that started again


class FrameNumbers:
    """Follows the numbers of one sender's frames, which start from 0."""

    def __init__(self) -> None:
        self._last: tuple[int, bytes] | None = None

    def lost_before(self, sequence: int, payload: bytes) -> int | None:
        """How many frames were lost just before this one. None if it repeats the last."""
        last, self._last = self._last, (sequence, payload)
        if last is None:
            return sequence
        if sequence and last == self._last:  # number 0 twice is a sender that was run twice
            return None
        skipped = (sequence - last[0] - 1) % _NUMBERS
        started_again = skipped >= _NUMBERS // 2 or (sequence == 0 and skipped > _LIKELY_LOSS)
        if not started_again:
            return skipped
        return sequence if sequence < _NUMBERS // 2 else 0
