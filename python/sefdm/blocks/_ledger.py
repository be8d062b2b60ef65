# SPDX-License-Identifier: GPL-3.0-or-later
"""Matches the frames that were heard with those that a transmitter says it sent."""

from __future__ import annotations

import collections
import dataclasses
import itertools
import math

from ._frame import Frame
from ._numbering import RECENT

KEPT = 4096  #: frames that are remembered, so that either end's news may lag by as many
_ALIKE = 0.25  # the most bits that differ in a damaged copy; in an unrelated payload, half do


@dataclasses.dataclass(slots=True, eq=False)
class Entry:
    """One frame that was sent."""

    number: int  # in the order of sending
    sequence: int | None
    payload: bytes  # until it is heard
    sent_at_s: float
    delivered: bool = False
    bits: int = 0
    bit_errors: int = 0


def _bit_errors(sent: bytes, heard: bytes) -> int:
    return (int.from_bytes(sent) ^ int.from_bytes(heard)).bit_count()


def _distance(sent: bytes, heard: bytes) -> float:
    """The bit errors, or infinity if the two have nothing to do with each other."""
    alike = len(sent) == len(heard) and (errors := _bit_errors(sent, heard)) <= 8 * _ALIKE * len(
        sent
    )
    return errors if alike else math.inf


class Ledger:
    """A frame is known by its number and its payload, since senders and restarts share numbers."""

    def __init__(self) -> None:
        self.sent = self.delivered = self.delivered_bits = self.bits = self.bit_errors = 0
        self.damaged = 0  #: delivered with some bits wrong
        self.unlike = 0  #: delivered under a sent frame's number, with an unrelated payload
        self.airtime_s = 0.0
        self._entries: collections.deque[Entry] = collections.deque()
        self._unheard: dict[int | None, list[Entry]] = {}
        self._unsent: collections.OrderedDict[int | None, Frame] = collections.OrderedDict()
        self._newest_heard = -1

    @property
    def unanswered(self) -> int:
        """The frames sent since the newest that was heard."""
        return self.sent - 1 - self._newest_heard

    def lost_since_last_heard(self, sent_before_s: float) -> bool:
        """Whether one of the `unanswered` frames cannot be on its way any more."""
        if self.unanswered > RECENT:
            return True
        return self.unanswered > 0 and self._entries[-self.unanswered].sent_at_s < sent_before_s

    def recent(self) -> list[Entry]:
        """Leaves out frames that may still be on their way: up to as many again."""
        skipped = min(self.unanswered, RECENT)
        return list(itertools.islice(reversed(self._entries), skipped, skipped + RECENT))

    def add_sent(self, frame: Frame, now_s: float) -> None:
        entry = Entry(self.sent, frame.sequence, frame.payload, now_s)
        self.sent += 1
        self.airtime_s += frame.frame_len / frame.sample_rate if frame.sample_rate else math.nan
        self._entries.append(entry)
        self._unheard.setdefault(entry.sequence, []).append(entry)
        early = self._unsent.get(entry.sequence)
        if early is not None and _distance(entry.payload, early.payload) < math.inf:
            self._match(entry, self._unsent.pop(entry.sequence))
        if len(self._entries) > KEPT:
            self._close(self._entries.popleft())

    def add_heard(self, frame: Frame, several_senders: bool) -> None:
        if frame.sequence is None and None not in self._unheard:
            self._count_delivery(frame)  # it cannot be checked
            return
        # After a restart, several frames have this number. They arrive in order, if at all.
        candidates = [
            (_distance(e.payload, frame.payload), e.number < self._newest_heard, e.number, e)
            for e in self._unheard.get(frame.sequence, [])[-RECENT:]
        ]
        if candidates:
            distance, *_, entry = min(candidates)
            # A failed frame may be all noise. A good CRC on another payload is another sender's.
            if distance < math.inf or not (frame.crc_ok or several_senders):
                self._match(entry, frame)
                return
            self.unlike += frame.crc_ok
        self._unsent[frame.sequence] = frame
        if len(self._unsent) > KEPT:
            self._unsent.popitem(last=False)

    def _match(self, entry: Entry, frame: Frame) -> None:
        if len(entry.payload) == len(frame.payload):
            entry.bits = 8 * len(entry.payload)
            entry.bit_errors = _bit_errors(entry.payload, frame.payload)
        entry.delivered = frame.crc_ok
        self.bits += entry.bits
        self.bit_errors += entry.bit_errors
        self.damaged += frame.crc_ok and entry.bit_errors > 0
        self._count_delivery(frame)
        self._newest_heard = max(self._newest_heard, entry.number)
        self._close(entry)

    def _count_delivery(self, frame: Frame) -> None:
        if frame.crc_ok:
            self.delivered += 1
            self.delivered_bits += 8 * len(frame.payload)

    def _close(self, entry: Entry) -> None:
        entry.payload = b""
        waiting = self._unheard.get(entry.sequence, [])
        if entry in waiting:
            waiting.remove(entry)
            if not waiting:
                del self._unheard[entry.sequence]
