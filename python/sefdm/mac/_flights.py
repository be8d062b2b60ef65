# SPDX-License-Identifier: GPL-3.0-or-later
"""Selective acknowledgement: which frames were sent, and which were heard.

The air never reorders frames. So once the far end has heard a frame, each earlier one that it has
not heard is lost for certain, and nothing is ever sent again merely because time ran out.
"""

from __future__ import annotations

import collections
import dataclasses

from ._format import COUNTER_RANGE, MAX_PENDING, Contents, Malformed, unwrapped
from ._modes import Mode
from ._rate import Reading
from ._streams import Span

#: Frame numbers begin just before they wrap, so that every link exercises that.
_FIRST_NUMBER = COUNTER_RANGE - 32


@dataclasses.dataclass(slots=True)
class Flight:
    """A frame whose fate is not known yet."""

    mode: Mode
    size: int
    reading: Reading | None  #: that its mode was chosen for
    end_s: float
    spans: list[Span]
    repeats: bool = False  #: whether any of them was sent before
    last_early: int | None = None  #: the offset of its last early copy
    has_report: bool = False
    opens_answer: bool = False  #: whether it began a turn just after the peer's


class Sent:
    def __init__(self) -> None:
        self.number = _FIRST_NUMBER  #: of the next frame
        self.flights: collections.deque[Flight] = collections.deque()

    def add(self, flight: Flight) -> Flight | None:
        """Returns the flight, if any, that is now too old for an acknowledgement to speak of."""
        self.flights.append(flight)
        self.number += 1
        return self.flights.popleft() if len(self.flights) > MAX_PENDING else None

    def settled_by(self, contents: Contents) -> int:
        """How many flights this frame's acknowledgement settles."""
        later = self.number - 1 - unwrapped(contents.acknowledged, self.number)
        count = max(0, len(self.flights) - later)
        if later < 0 or count - 1 > 8 * len(contents.heard):
            raise Malformed("the acknowledgement does not fit what was sent")
        return count

    def settle(self, contents: Contents) -> list[tuple[Flight, bool]]:
        """Those flights, oldest first, and whether each arrived."""
        heard = int.from_bytes(contents.heard) << 1 | 1
        ages = reversed(range(self.settled_by(contents)))
        return [(self.flights.popleft(), bool(heard >> age & 1)) for age in ages]


class Heard:
    def __init__(self) -> None:
        self.latest = _FIRST_NUMBER - 1
        self.at: float | None = None  #: when the latest was heard
        self._bits = 0  # bit i is for frame `latest` - i
        self._pending = 0

    def is_new(self, contents: Contents) -> bool:
        return unwrapped(contents.number, self.latest) > self.latest

    def add(self, contents: Contents, now: float) -> None:
        step = unwrapped(contents.number, self.latest) - self.latest
        self._bits = (self._bits << min(step, MAX_PENDING + 1) | 1) % (2 << MAX_PENDING)
        self.latest += step
        self._pending, self.at = contents.pending, now

    @property
    def bitmap(self) -> bytes:
        """For the frames before the latest that its sender asked about."""
        return ((self._bits >> 1) % (1 << self._pending)).to_bytes((self._pending + 7) // 8)
