# SPDX-License-Identifier: GPL-3.0-or-later
"""Messages as one stream of bytes, each after two bytes of length.

Frames carry pieces of the stream. So a lost piece can be cut anew for a slower mode, and small
messages share a frame.
"""

from __future__ import annotations

import collections
import heapq
from collections.abc import Hashable
from typing import NamedTuple

from ._format import COUNTER_RANGE, PIECE_HEADER_LEN, ROOM_UNIT, Malformed, Piece, unwrapped

MAX_MESSAGE = 0xFFFF
_LENGTH_LEN = 2
#: Streams begin just before their offsets wrap, so that every link exercises that.
_FIRST_OFFSET = COUNTER_RANGE - (1 << 15)
_WINDOW = 255 * ROOM_UNIT  # bytes that may wait behind a lost piece
_MAX_UNREAD = 8 << 20  # bytes that have arrived and not been asked for
_QUIET_FLOW_LIMITS = 3  # how far quiet flows may overfill the queue


class Span(NamedTuple):
    start: int
    end: int


class _Queue:
    """Messages of which nothing has been sent. Those of a flow that had none waiting go first."""

    def __init__(self) -> None:
        self.size = 0  #: in bytes of the stream
        self._prompt: collections.deque[tuple[bytes, Hashable]] = collections.deque()
        self._rest: collections.deque[tuple[bytes, Hashable]] = collections.deque()
        self._sizes: collections.Counter[Hashable] = collections.Counter()  # by flow

    def __len__(self) -> int:
        return len(self._prompt) + len(self._rest)

    def is_quiet(self, flow: Hashable, limit: float) -> bool:
        """Whether the flow has less than half its share of the queue."""
        return flow is not None and self._sizes[flow] < limit / (2 * max(1, len(self._sizes)))

    def put(self, message: bytes, flow: Hashable) -> None:
        data = len(message).to_bytes(_LENGTH_LEN) + message
        (self._rest if flow is None or self._sizes[flow] else self._prompt).append((data, flow))
        self._sizes[flow] += len(data)
        self.size += len(data)

    def get(self) -> bytes:
        data, flow = (self._prompt or self._rest).popleft()
        self._sizes[flow] -= len(data)
        self.size -= len(data)
        if not self._sizes[flow]:
            del self._sizes[flow]
        return data


class Outbox:
    """The stream from its first byte that has not been acknowledged, and the queue behind it."""

    def __init__(self) -> None:
        self.delivered = self.delivered_bytes = 0  #: of whole messages
        self._queue = _Queue()
        self._begin_stream()

    def _begin_stream(self) -> None:
        self.room = 0  #: bytes that the far end takes, from the first that is not acknowledged
        self._data = bytearray()
        self._base = self._next = _FIRST_OFFSET  # of `_data`, and of the first byte never sent
        self._messages: collections.deque[Span] = collections.deque()  # in `_data`
        self._lost: list[Span] = []  # a heap
        self._lost_bytes = 0
        self._arrived: dict[int, int] = {}  # the starts and ends of spans beyond a lost one

    @property
    def backlog(self) -> int:
        """Bytes that wait to be sent, or sent again."""
        return self._lost_bytes + self._base + len(self._data) - self._next + self._queue.size

    @property
    def sendable(self) -> int:
        """The part of the backlog that the far end has room for."""
        return self._lost_bytes + self._fresh()

    @property
    def has_lost(self) -> bool:
        return bool(self._lost)

    @property
    def unconfirmed(self) -> int:
        """Messages that were accepted, and are not known to have arrived."""
        return len(self._messages) + len(self._queue)

    def _fresh(self) -> int:
        return max(0, self._base + min(len(self._data) + self._queue.size, self.room) - self._next)

    def add(self, message: bytes, flow: Hashable, limit: float) -> bool:
        """Takes the message if fewer than `limit` bytes wait, or if its flow is a quiet one."""
        limits = _QUIET_FLOW_LIMITS if self._queue.is_quiet(flow, limit) else 1
        if taken := self.backlog < limits * limit:
            self._queue.put(message, flow)
        return taken

    def take(self, room: int) -> tuple[list[Piece], bool]:
        """Pieces that fill at most `room` bytes of a frame, and whether any was sent before."""
        spans: list[Span] = []
        while self._lost and room > PIECE_HEADER_LEN:
            start, end = heapq.heappop(self._lost)
            while self._lost and self._lost[0].start == end:
                end = heapq.heappop(self._lost).end
            cut = min(end, start + room - PIECE_HEADER_LEN)
            if cut < end:
                heapq.heappush(self._lost, Span(cut, end))
            spans.append(Span(start, cut))
            self._lost_bytes -= cut - start
            room -= PIECE_HEADER_LEN + cut - start
        again = bool(spans)
        if (size := min(self._fresh(), room - PIECE_HEADER_LEN)) > 0:
            spans.append(Span(self._next, self._next + size))
            self._next += size
        while (at := self._base + len(self._data)) < self._next:
            self._data += self._queue.get()
            self._messages.append(Span(at + _LENGTH_LEN, self._base + len(self._data)))
        return [
            Piece(a, bytes(self._data[a - self._base : b - self._base])) for a, b in spans
        ], again

    def lost(self, span: Span) -> None:
        heapq.heappush(self._lost, span)
        self._lost_bytes += span.end - span.start

    def arrived(self, span: Span) -> None:
        self._arrived[span.start] = span.end
        while (end := self._arrived.pop(self._base, None)) is not None:
            del self._data[: end - self._base]
            self._base = end
        while self._messages and self._messages[0].end <= self._base:
            message = self._messages.popleft()
            self.delivered += 1
            self.delivered_bytes += message.end - message.start

    def restart(self) -> int:
        """Begins a new stream with the messages that are untouched. Returns how many were not.

        The old peer may have had those, so to send them again could deliver them twice.
        """
        given_up = len(self._messages)
        self._begin_stream()
        return given_up


class Inbox:
    """Puts pieces in order, and cuts the stream into messages."""

    def __init__(self) -> None:
        self.received = self.received_bytes = 0  #: of whole messages
        self._unread = bytearray()  # whole messages, still with their lengths
        self._partial = bytearray()  # the start of the next
        self._next = _FIRST_OFFSET
        self._ahead = bytearray()  # the stream from `_next`, with holes
        self._filled = bytearray()  # 1 for each byte of `_ahead` that has come

    @property
    def room(self) -> int:
        return max(0, min(_WINDOW, _MAX_UNREAD - len(self._unread) - len(self._partial)))

    def check(self, piece: Piece) -> None:
        if unwrapped(piece.offset, self._next) + len(piece.data) > self._next + self.room:
            raise Malformed("a piece lies beyond the room that was offered")

    def add(self, piece: Piece) -> None:
        start = unwrapped(piece.offset, self._next) - self._next
        data, start = piece.data[max(0, -start) :], max(0, start)
        end = start + len(data)
        holes = bytes(max(0, end - len(self._ahead)))
        self._ahead += holes
        self._filled += holes
        self._ahead[start:end], self._filled[start:end] = data, b"\1" * len(data)
        ready = len(self._filled) if (hole := self._filled.find(0)) < 0 else hole
        self._partial += self._ahead[:ready]
        del self._ahead[:ready], self._filled[:ready]
        self._next += ready
        while len(self._partial) >= (
            size := _LENGTH_LEN + int.from_bytes(self._partial[:_LENGTH_LEN])
        ):
            if size > _LENGTH_LEN:
                self._unread += self._partial[:size]
                self.received += 1
                self.received_bytes += size - _LENGTH_LEN
            del self._partial[:size]

    def read(self) -> list[bytes]:
        stream, messages, end = bytes(self._unread), [], 0
        self._unread.clear()
        while end < len(stream):
            start = end + _LENGTH_LEN
            end = start + int.from_bytes(stream[end:start])
            messages.append(stream[start:end])
        return messages

    def restart(self) -> int:
        """Begins a new stream. Returns the bytes that had come and will never be delivered."""
        dropped = len(self._partial) + self._filled.count(1)
        for buffer in (self._partial, self._ahead, self._filled):
            buffer.clear()
        self._next = _FIRST_OFFSET
        return dropped
