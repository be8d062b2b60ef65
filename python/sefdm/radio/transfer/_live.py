# SPDX-License-Identifier: GPL-3.0-or-later
"""Passes a live stream on as it comes, past whatever is lost."""

from __future__ import annotations

from collections.abc import Callable
from pathlib import Path

from ..stream import Draft
from ._format import Piece

_MAX_GAPS = 100_000
_MAX_SENDERS = 1000
_SEQUENCES = 1 << 16


class LiveAssembler:
    """Writes each packet at once, and tells `report` of each gap. Has `Assembler`'s interface.

    It joins a transfer at any packet, and follows a sender that starts again. Packets are numbered
    by their place in everything that was sent.
    """

    count = None
    other_packets = 0

    def __init__(self, out: Draft | None, report: Callable[[str], None]) -> None:
        self.packets = self.bytes = self.duplicates = 0
        self.plain = self.done = False
        self._out, self._report = out, report
        self._expected: dict[int, tuple[int, int]] = {}  # by transfer: the next index and offset
        self._last_plain = -1, b""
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
        piece = Piece.from_bytes(payload)
        if piece is None:
            self._add_plain(payload, sequence)
            return True
        index, offset = self._expected.get(piece.transfer, (0, 0))
        if piece.index < index:
            self.duplicates += 1
            return True
        if piece.transfer not in self._expected and self._expected:
            self._report("another sender has begun")
        if len(self._expected) > _MAX_SENDERS:
            del self._expected[next(iter(self._expected))]
        self._expected[piece.transfer] = piece.index + 1, piece.offset + len(piece.data)
        self._write(piece.data, piece.index - index, f" ({piece.offset - offset} bytes)")
        self.done = piece.index + 1 == piece.count
        return True

    def _add_plain(self, payload: bytes, sequence: int) -> None:
        """Only frame numbers reveal a loss. A step backwards is a sender that started again."""
        if (sequence, payload) == self._last_plain:
            self.duplicates += 1
            return
        skipped = (sequence - self._last_plain[0] - 1) % _SEQUENCES
        self.plain, self._last_plain = True, (sequence, payload)
        self._write(payload, sequence if skipped >= _SEQUENCES // 2 else skipped, "")

    def _write(self, data: bytes, lost: int, lost_bytes: str) -> None:
        if lost:
            what = f"{lost} packet{'s' * (lost > 1)}{lost_bytes}"
            where = f"at byte {self.bytes} of the output"
            self._report(
                f"gap: lost {what} {where}" if self.packets else f"gap: joined after {what}"
            )
            if len(self._gaps) < _MAX_GAPS:
                self._gaps.append(range(self._position, self._position + lost))
        self._position += lost + 1
        self.packets += 1
        self.bytes += len(data)
        if self._out is not None:
            self._out.file.write(data)
            self._out.file.flush()

    def finish(self, failed_frames: int, ends_early: bool = False) -> Path | None:
        """Returns the file that was written. One with gaps is named as partial."""
        if self._out is None:
            return None
        if self._out.is_stream or not self.missing():
            self._out.commit()
            return self._out.path
        return self._out.commit_as_partial() if self.bytes else None
