# SPDX-License-Identifier: GPL-3.0-or-later
"""Puts a file together from the packets that arrived, and knows which did not."""

from __future__ import annotations

import bisect
import dataclasses
import functools
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import IO

from ..stream import Draft
from ._format import NewerFormat, Piece
from ._numbers import FrameNumbers

_MAX_TRANSFERS = 1000
# A looped recording that has come round this often with nothing new lacks the packets itself.
_MOST_IDLE_LAPS = 3


@dataclasses.dataclass
class _Run:
    """Packets `first` up to `end`, which fill the bytes from `start` up to `stop`."""

    first: int
    end: int
    start: int
    stop: int


class _Transfer:
    """One transfer. Memory grows with the number of gaps, not of packets."""

    def __init__(self, out: Draft | None) -> None:
        self.count: int | None = None
        self.packets = self.bytes = self.duplicates = 0
        self.ended = False  # whether the sender has said that it sends no more
        self.idle_laps = 0  # times that it has begun again all the same, since the last new packet
        self._last_index = -1
        self._out = out
        self._runs = [_Run(0, 0, 0, 0)]
        self._unwritten: list[range] = []  # the packet that an interrupt may catch half way
        self._spool: IO[bytes] | None = None  # what a stream cannot take yet

    @property
    def complete(self) -> bool:
        return self._runs[0].end == self.count and not self._unwritten

    @property
    def held_up(self) -> bool:
        return self._spool is not None

    def missing(self) -> list[range]:
        """When the end was never seen, at least the next packet is missing."""
        starts = [run.first for run in self._runs[1:]] + [self.count or self._runs[-1].end + 1]
        gaps = (range(run.end, start) for run, start in zip(self._runs, starts, strict=True))
        return sorted([*filter(None, gaps), *self._unwritten], key=lambda gap: gap.start)

    def add(self, piece: Piece) -> None:
        if piece.count and (
            self.count not in (None, piece.count) or piece.count < self._runs[-1].end
        ):
            return
        if self.count is not None and piece.index >= self.count:
            return
        self.ended |= piece.index + 1 == piece.count and not piece.repeats
        self.idle_laps += piece.index <= self._last_index and not piece.repeats
        self._last_index = piece.index
        at = bisect.bisect_right(self._runs, piece.index, key=lambda run: run.first)
        if piece.index < self._runs[at - 1].end:
            self.duplicates += 1
            return
        run = _Run(piece.index, piece.index + 1, piece.offset, piece.offset + len(piece.data))
        if not _fits(self._runs[at - 1], run) or not all(
            _fits(run, r) for r in self._runs[at : at + 1]
        ):
            return
        self._unwritten = [range(piece.index, piece.index + 1)]
        self.count = piece.count or self.count
        self.packets += 1
        self.bytes += len(piece.data)
        self.idle_laps = 0
        self._runs.insert(at, run)
        for left in (at, at - 1):
            if left + 1 < len(self._runs) and self._runs[left].end == self._runs[left + 1].first:
                right = self._runs.pop(left + 1)
                self._runs[left].end, self._runs[left].stop = right.end, right.stop
        self._write(piece)
        self._unwritten = []

    def _write(self, piece: Piece) -> None:
        if self._out is None:
            return
        file = self._out.file
        if not self._out.is_stream:
            file.seek(piece.offset)
            file.write(piece.data)
        elif piece.index >= self._runs[0].end:
            self._spool = self._spool or tempfile.TemporaryFile()  # noqa: SIM115
            self._spool.seek(piece.offset)
            self._spool.write(piece.data)
        else:
            file.write(piece.data)
            position = piece.offset + len(piece.data)
            while self._spool and position < self._runs[0].stop:
                self._spool.seek(position)
                position += file.write(
                    self._spool.read(min(1 << 16, self._runs[0].stop - position))
                )
            file.flush()

    def close(self) -> None:
        if self._spool:
            self._spool.close()


def _fits(left: _Run, right: _Run) -> bool:
    """Whether the bytes of two runs lie as their packet numbers say."""
    return left.stop == right.start if left.end == right.first else left.stop <= right.start


class _PlainPackets:
    """Payloads with no transfer header, joined in order. Only frame numbers reveal a loss."""

    count = None
    complete = None
    ended = False

    def __init__(self, out: Draft | None) -> None:
        self.packets = self.bytes = self.duplicates = 0
        self.failed_frames = 0
        self.ends_early = False
        self._out = out
        self._gaps: list[range] = []
        self._position = 0
        self._numbers = FrameNumbers()

    def missing(self) -> list[range]:
        unexplained = max(self.failed_frames - sum(map(len, self._gaps)), self.ends_early)
        tail = range(self._position, self._position + unexplained)
        return self._gaps + [tail] * bool(tail)

    def add(self, payload: bytes, sequence: int) -> None:
        skipped = self._numbers.lost_before(sequence, payload)
        if skipped is None:
            self.duplicates += 1
            return
        if skipped:
            self._gaps.append(range(self._position, self._position + skipped))
        self._position += skipped + 1
        self.packets += 1
        self.bytes += len(payload)
        if self._out is not None:
            self._out.file.write(payload)
            if self._out.is_stream:
                self._out.file.flush()


class Assembler:
    """Follows the `wanted`th transfer to appear, or plain packets if there is no transfer.

    `report` is told, once each, of what holds the output up or is left out of it.
    """

    def __init__(
        self,
        out: Draft | None,
        wanted: int | None = None,
        report: Callable[[str], None] | None = None,
    ) -> None:
        self._report = functools.cache(report or (lambda _: None))
        self._out = out
        self._wanted = wanted
        self._transfer = _Transfer(out)
        self._plain = _PlainPackets(out)
        self._transfers: dict[int, int] = {}
        self._said_held_up = False
        self.other_packets = 0

    @property
    def plain(self) -> bool:
        return self._plain.packets > 0

    @property
    def result(self) -> _Transfer | _PlainPackets:
        return self._plain if self.plain else self._transfer

    @property
    def transfers(self) -> int:
        return len(self._transfers)

    @property
    def done(self) -> bool:
        """Whether there is nothing more to wait for."""
        return bool(self.result.complete)

    @property
    def ended(self) -> bool:
        """Whether the last packet has passed, so that only a replay can fill the gaps."""
        return self.result.ended

    def add(self, payload: bytes, sequence: int) -> bool:
        """Whether the packet is a reason to listen on."""
        try:
            piece = Piece.from_bytes(payload)
        except NewerFormat as error:
            self._report(f"a packet is left out: {error}")
            self.other_packets += 1
            return False
        if piece is None and not self._transfers and self._wanted is None:
            self._plain.add(payload, sequence)
            return True
        if piece is not None and len(self._transfers) < _MAX_TRANSFERS:
            self._transfers.setdefault(piece.transfer, len(self._transfers) + 1)
        if piece is None or self._transfers.get(piece.transfer) != (self._wanted or 1):
            self.other_packets += 1
            return False
        if self.plain:
            self._set_plain_packets_aside()
        self._transfer.add(piece)
        if self._transfer.held_up and not self._said_held_up:
            self._report(
                f"packet {self._transfer.missing()[0][0]} is missing, so the output waits for it; "
                "--stream would go on without it"
            )
            self._said_held_up = True
        return self._transfer.idle_laps < _MOST_IDLE_LAPS

    def _set_plain_packets_aside(self) -> None:
        if self._out is not None:
            if self._out.is_stream:
                raise ValueError(
                    "a transfer follows the plain packets that were already written; "
                    "give --transfer 1 to get it alone"
                )
            kept = self._out.set_aside(".plain")
            self._report(f"a transfer has begun; the plain packets before it are in {kept}")
        self.other_packets += self._plain.packets
        self._plain = _PlainPackets(self._out)

    def finish(self, failed_frames: int, ends_early: bool = False) -> Path | None:
        """Gives the output its name if nothing is missing. Returns the file that was written."""
        self._plain.failed_frames, self._plain.ends_early = failed_frames, ends_early
        self._transfer.close()
        return keep_output(self._out, whole=not self.result.missing(), empty=not self.result.bytes)


def keep_output(out: Draft | None, *, whole: bool, empty: bool) -> Path | None:
    """Only a whole file takes the output's name. Returns what was written, if anything was."""
    if out is None:
        return None
    if out.is_stream or whole:
        try:
            out.commit()
        except OSError as error:
            if out.is_stream:
                raise
            reason = f"{error.strerror}; what arrived is in {out.commit_as_partial()}"
            raise OSError(error.errno, reason, str(out.path)) from None
        return out.path
    return None if empty else out.commit_as_partial()
