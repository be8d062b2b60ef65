# SPDX-License-Identifier: GPL-3.0-or-later
"""Losses as a receiver alone can tell them: from the gaps in the frames' numbers.

The 16-bit number wraps, and starts again when the sender does. Frames do not name their sender,
so where several take turns, their numbers leave gaps that are no losses.
"""

from __future__ import annotations

import collections
import math

RECENT = 100  #: frames behind a meter's `recent_` figures
_MODULUS = 1 << 16
# A number that goes down has either wrapped or restarted. It has restarted if wrapping would mean
# that more than this many frames were lost before the wrap, and fewer than this many after it.
_NEAR_WRAP = 256
_NEAR = 16  # a number at most this far after another may be the same sender's next
_SENDERS = 8  # whose last numbers are remembered
_TOLERATED_DOUBT = 0.05  # the share of frames that may be miscounted; a lossy loop makes a few


class Numbering:
    """Gives each frame a running number that keeps gaps, and goes on through wraps and restarts."""

    def __init__(self) -> None:
        self._first = self._newest = 0  # running numbers
        self._sequence: int | None = None  # the newest frame's own number
        self._delivered: collections.deque[int] = collections.deque(maxlen=RECENT)
        # Where the numbers broke off, and how many frames were then taken for lost.
        self._breaks: collections.deque[tuple[int, int]] = collections.deque(maxlen=_SENDERS)
        self._doubted = 0
        self._recent_doubts: collections.deque[int] = collections.deque(maxlen=RECENT)

    @property
    def span(self) -> int:
        """The frames that one sender must have sent, from the first that was heard to the last."""
        return 0 if self._sequence is None else self._newest - self._first + 1

    @property
    def several_senders(self) -> bool:
        return self._doubted > _TOLERATED_DOUBT * self.span

    def recent_delivery(self) -> float:
        count = min(self.span, RECENT)
        if count == 0 or sum(self._recent_doubts) > _TOLERATED_DOUBT * count:
            return math.nan
        return len({n for n in self._delivered if n > self._newest - count}) / count

    def take(self, sequence: int, delivered: bool, surely_later: bool) -> None:
        """`surely_later` says that this frame was on the air after all that were taken before."""
        if self._sequence is None:
            self._sequence = sequence
        elif (behind := (self._sequence - sequence) % _MODULUS) < RECENT and not surely_later:
            self._first = min(self._first, self._newest - behind)
            self._delivered += [self._newest - behind] * delivered
            return
        else:
            self._advance(self._sequence, sequence, _MODULUS - behind)
        self._delivered += [self._newest] * delivered

    def _advance(self, last: int, sequence: int, step: int) -> None:
        restarted = sequence <= last and (
            step > _MODULUS // 2 or sequence < _NEAR_WRAP < _MODULUS - last
        )
        lost = 0 if restarted else step - 1
        doubt = 0
        for earlier in self._breaks:
            broke_at, lost_then = earlier
            if 0 < (sequence - broke_at) % _MODULUS < min(step, _NEAR + 1):
                # These numbers go on from where earlier ones broke off: a sender has its next turn.
                self._breaks.remove(earlier)
                doubt = lost_then + lost + 1
                break
        if step > _NEAR:
            self._breaks.append((last, lost))
        self._doubted += doubt
        self._recent_doubts.append(doubt)
        self._newest += lost + 1
        self._sequence = sequence
