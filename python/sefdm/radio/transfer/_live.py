# SPDX-License-Identifier: GPL-3.0-or-later
"""Passes a live stream on as it comes, past whatever is lost."""

from __future__ import annotations

from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

from ..stream import Draft
from ._assembly import keep_output
from ._format import NewerFormat, Piece
from ._numbers import FrameNumbers

_MAX_GAPS = 100_000
_MAX_SENDERS = 1000


class _Place(NamedTuple):
    """How far a transfer has got."""

    next_packet: int = 0
    next_byte: int = 0
    packets: int = 0  # in all; 0 for a pipe that has not ended


class LiveAssembler:
    """Writes each packet at once, and tells `report` of each gap. Has `Assembler`'s interface.

    It joins a transfer at any packet, and follows a sender that starts again. Packets are numbered
    by their place in everything that was sent. Once a transfer has begun, plain packets are only
    counted.
    """

    count = None
    ended = False

    def __init__(self, out: Draft | None, report: Callable[[str], None]) -> None:
        self.packets = self.bytes = self.duplicates = self.other_packets = 0
        self.plain = self.done = False
        self._out, self._report = out, report
        self._expected: dict[int, _Place] = {}  # by transfer
        self._numbers = FrameNumbers()
        self._gaps: list[range] = []
        self._position = 0

    @property
    def result(self) -> LiveAssembler:
        return self

    @property
    def transfers(self) -> int:
        """The senders make one stream between them."""
        return min(1, len(self._expected))

    @property
    def complete(self) -> bool | None:
        """None if the stream's end was not seen, which is how a live stream is usually left."""
        return not self._gaps if self.done else None

    def missing(self) -> list[range]:
        return self._gaps if self.packets else [range(1)]

    def add(self, payload: bytes, sequence: int) -> bool:
        try:
            piece = Piece.from_bytes(payload)
        except NewerFormat as error:
            return self._leave_out(str(error))
        if piece is None and self._expected:
            return self._leave_out("it is not part of a transfer")
        if piece is None:
            self._add_plain(payload, sequence)
            return True
        index, offset, _ = self._expected.get(piece.transfer, _Place())
        if piece.index < index:
            self.duplicates += 1
            return True
        if piece.transfer not in self._expected and self._expected:
            self._report("another sender has begun")
        if len(self._expected) > _MAX_SENDERS:
            del self._expected[next(iter(self._expected))]
        end = piece.offset + len(piece.data)
        self._expected[piece.transfer] = _Place(piece.index + 1, end, piece.count)
        self._skip(piece.index - index, f" ({piece.offset - offset} bytes)")
        self._write(piece.data)
        self.done = piece.index + 1 == piece.count
        return True

    def _leave_out(self, reason: str) -> bool:
        if not self.other_packets:
            self._report(f"a packet is left out: {reason}")
        self.other_packets += 1
        return False

    def _add_plain(self, payload: bytes, sequence: int) -> None:
        lost = self._numbers.lost_before(sequence, payload)
        if lost is None:
            self.duplicates += 1
            return
        self.plain = True
        self._skip(lost)
        self._write(payload)

    def _skip(self, lost: int, lost_bytes: str = "") -> None:
        if not lost:
            return
        what = f"{lost} packet{'s' * (lost > 1)}{lost_bytes}"
        where = f"at byte {self.bytes} of the output"
        self._report(f"gap: lost {what} {where}" if self.packets else f"gap: joined after {what}")
        if len(self._gaps) < _MAX_GAPS:
            self._gaps.append(range(self._position, self._position + lost))
        self._position += lost

    def _write(self, data: bytes) -> None:
        self._position += 1
        self.packets += 1
        self.bytes += len(data)
        if self._out is not None:
            try:
                self._out.file.write(data)
                self._out.file.flush()
            except OSError:
                self._gaps.append(range(self._position - 1, self._position))
                raise

    def finish(self, failed_frames: int, ends_early: bool = False) -> Path | None:
        """Returns the file that was written. One with gaps is named as partial.

        A pipe may be left at any time. A file's packets give their count, so its end can be missed.
        """
        self._skip(
            sum(max(place.packets - place.next_packet, 0) for place in self._expected.values())
        )
        return keep_output(self._out, whole=not self.missing(), empty=not self.bytes)
