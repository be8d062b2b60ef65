# SPDX-License-Identifier: GPL-3.0-or-later
"""Messages as one stream of bytes, each after two bytes of length.

Frames carry pieces of the stream. So a lost piece can be cut anew for a slower mode, and small
messages share a frame. But a lost piece holds up all that follows it. So a short message whose
flow has nothing else to wait for is also sent as an early copy, which is delivered at once.
"""

from __future__ import annotations

import collections
import heapq
import itertools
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
_EARLY_LEN = 160  # enough for a ping, a keystroke or a name's look-up
_MAX_EARLY = 512  # bytes of early messages that the stream has not caught up with
_EARLY_FRAMES = 2  # that carry each, since to wait for word of a loss would take too long


class Span(NamedTuple):
    start: int
    end: int


class _Message(NamedTuple):
    span: Span  #: in the stream, with its length
    flow: Hashable
    early: bool


class _Queue:
    """Messages of which nothing has been sent. Those of a flow that had none waiting go first."""

    def __init__(self) -> None:
        self.size = 0  #: in bytes of the stream
        self._prompt: collections.deque[tuple[bytes, Hashable]] = collections.deque()
        self._rest: collections.deque[tuple[bytes, Hashable]] = collections.deque()
        self._sizes: collections.Counter[Hashable] = collections.Counter()  # by flow

    def __len__(self) -> int:
        return len(self._prompt) + len(self._rest)

    def has(self, flow: Hashable) -> bool:
        return flow in self._sizes

    def is_quiet(self, flow: Hashable, limit: float) -> bool:
        """Whether the flow has less than half its share of the queue."""
        return flow is not None and self._sizes[flow] < limit / (2 * max(1, len(self._sizes)))

    def put(self, data: bytes, flow: Hashable) -> None:
        (self._rest if flow is None or self._sizes[flow] else self._prompt).append((data, flow))
        self._sizes[flow] += len(data)
        self.size += len(data)

    def get(self) -> tuple[bytes, Hashable]:
        data, flow = (self._prompt or self._rest).popleft()
        self._sizes[flow] -= len(data)
        self.size -= len(data)
        if not self._sizes[flow]:
            del self._sizes[flow]
        return data, flow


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
        self._messages: collections.deque[_Message] = collections.deque()  # in `_data`
        self._early: collections.deque[Piece] = collections.deque()  # the copies of some of those
        self._early_arrived = 0  # the offset of the last of those that is known to have arrived
        self._early_frames = 0  # that are still to carry the copies
        self._newly_early: set[Hashable] = set()  # the flows of copies that no frame has carried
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
    def has_new_early(self) -> bool:
        return bool(self._newly_early)

    @property
    def unconfirmed(self) -> int:
        """Messages that were accepted, and are not known to have arrived."""
        return len(self._messages) + len(self._queue)

    def _fresh(self) -> int:
        return max(0, self._base + min(len(self._data) + self._queue.size, self.room) - self._next)

    def add(self, message: bytes, flow: Hashable, limit: float) -> bool:
        """Takes the message if fewer than `limit` bytes wait, or if its flow is a quiet one."""
        limits = _QUIET_FLOW_LIMITS if self._queue.is_quiet(flow, limit) else 1
        if self.backlog >= limits * limit:
            return False
        data = len(message).to_bytes(_LENGTH_LEN) + message
        if self._may_go_early(data, flow):
            self._early.append(Piece(self._base + len(self._data), data, early=True))
            self._early_frames = _EARLY_FRAMES
            self._newly_early.add(flow)
            self._append(data, flow, early=True)
        else:
            self._queue.put(data, flow)
        return True

    def _may_go_early(self, data: bytes, flow: Hashable) -> bool:
        """A flow with a second message for the same frame is busy, as with TCP's answers."""
        if flow is None or self._queue.has(flow) or flow in self._newly_early:
            return False
        return (
            len(data) <= min(_EARLY_LEN, self.room - len(self._data))
            and sum(len(piece.data) for piece in self._early) + len(data) <= _MAX_EARLY
            and all(message.early for message in self._messages if message.flow == flow)
        )

    def _append(self, data: bytes, flow: Hashable, early: bool = False) -> None:
        start = self._base + len(self._data)
        self._messages.append(_Message(Span(start, start + len(data)), flow, early))
        self._data += data

    def take_early(self, room: int) -> list[Piece]:
        """Copies that fill at most `room` bytes. Each follows all older ones, to keep the order."""
        if not self._early_frames:
            return []
        self._early_frames -= 1
        self._newly_early.clear()
        copies = [piece for piece in self._early if piece.offset > self._early_arrived]
        ends = itertools.accumulate(PIECE_HEADER_LEN + len(piece.data) for piece in copies)
        return [piece for piece, end in zip(copies, ends, strict=True) if end <= room]

    def arrived_early(self, offset: int) -> None:
        self._early_arrived = offset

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
        while self._base + len(self._data) < self._next:
            self._append(*self._queue.get())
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
        while self._messages and self._messages[0].span.end <= self._base:
            (start, end), _, early = self._messages.popleft()
            if early:
                self._early.popleft()
            self.delivered += 1
            self.delivered_bytes += end - start - _LENGTH_LEN

    def restart(self) -> int:
        """Begins a new stream with the messages that are untouched. Returns how many were not.

        The old peer may have had those, so to send them again could deliver them twice.
        """
        given_up = len(self._messages)
        self._begin_stream()
        return given_up


def _first_size(stream: bytes | bytearray) -> int:
    """Of the first message, with its length."""
    return _LENGTH_LEN + int.from_bytes(stream[:_LENGTH_LEN])


class Inbox:
    """Puts pieces in order, and cuts the stream into messages."""

    def __init__(self) -> None:
        self.received = self.received_bytes = 0  #: of whole messages
        self._unread = bytearray()  # whole messages, still with their lengths
        self._partial = bytearray()  # the start of the next
        self._next = _FIRST_OFFSET
        self._ahead = bytearray()  # the stream from `_next`, with holes
        self._filled = bytearray()  # 1 for each byte of `_ahead` that has come
        self._early: dict[int, int] = {}  # the offsets and sizes of messages that came early

    @property
    def room(self) -> int:
        held = len(self._unread) + len(self._partial) - sum(self._early.values())
        return max(0, min(_WINDOW, _MAX_UNREAD - held))

    def check(self, piece: Piece) -> None:
        if unwrapped(piece.offset, self._next) + len(piece.data) > self._next + self.room:
            raise Malformed("a piece lies beyond the room that was offered")
        if piece.early and _first_size(piece.data) != len(piece.data):
            raise Malformed("an early piece is not one message")

    @property
    def _message_start(self) -> int:
        return self._next - len(self._partial)

    def add(self, piece: Piece) -> None:
        offset = unwrapped(piece.offset, self._next)
        if piece.early:
            self._add_early(offset, piece.data)
            return
        start = offset - self._next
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
        while len(self._partial) >= (size := _first_size(self._partial)):
            if not self._early.pop(self._message_start, 0):
                self._deliver(self._partial[:size])
            del self._partial[:size]

    def _add_early(self, offset: int, data: bytes) -> None:
        is_new = offset >= self._message_start and offset not in self._early
        if is_new and sum(self._early.values()) + len(data) <= _MAX_EARLY:
            self._early[offset] = len(data)
            self._deliver(data)

    def _deliver(self, data: bytes | bytearray) -> None:
        if len(data) > _LENGTH_LEN:
            self._unread += data
            self.received += 1
            self.received_bytes += len(data) - _LENGTH_LEN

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
        for buffer in (self._partial, self._ahead, self._filled, self._early):
            buffer.clear()
        self._next = _FIRST_OFFSET
        return dropped
