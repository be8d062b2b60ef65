# SPDX-License-Identifier: GPL-3.0-or-later
"""What a station puts in a frame's payload: a greeting, or a header, a report and pieces.

All fields are big-endian. Each payload ends with a CRC-32 of the rest, started from the link's
key, or from 0 in a greeting. So a frame of an earlier link fails it, as a damaged one does.
"""

from __future__ import annotations

import dataclasses
import struct
import zlib
from typing import NamedTuple

VERSION = 1
COUNTER_RANGE = 1 << 32  #: frame numbers and stream offsets wrap at this
MAX_PENDING = 255  #: the most frames that one acknowledgement speaks of
ROOM_UNIT = 4096  #: bytes
TICK_S = 1e-4  #: the unit of the header's times
MAX_TICKS = 0xFFFF

_GREETING, _SEARCHING, _ANSWER, _POLL, _REPORT, _HALF_DUPLEX = (1 << bit for bit in range(6))
_FIRST_BYTE = 0xA0 | VERSION  # neither text nor the start of an IP packet
_ENVELOPE = struct.Struct(">BBHH")
_TOKENS = struct.Struct(">IIH")
_HEADER = struct.Struct(">IBIHbBBBHHB")
_PIECE = struct.Struct(">IH")
_EARLY = 1 << 15  # in a piece's length
_CHECK_LEN = 4
_SNR_STEP_DB, _SNR_CENTRE_DB, _NO_SNR = 0.25, 20.0, -128

HEADER_LEN = _ENVELOPE.size + _HEADER.size + _CHECK_LEN  #: with nothing pending
GREETING_LEN = _ENVELOPE.size + _TOKENS.size + _CHECK_LEN
PIECE_HEADER_LEN = _PIECE.size


class Malformed(ValueError):
    """A payload that breaks the format."""


class UnknownVersion(Malformed):
    """A payload of another version of the format."""


class WrongKey(Malformed):
    """A payload that fails its check: it is damaged, or belongs to an earlier link."""


class Envelope(NamedTuple):
    source: int
    destination: int
    half_duplex: bool


@dataclasses.dataclass(slots=True)
class Greeting:
    token: int  #: random, and new for each link
    echo: int  #: the token that the far end greeted with, or 0
    searching: bool  #: whether the sender has no link
    turn_left_s: float = 0.0  #: as in `Contents`


class Piece(NamedTuple):
    offset: int  #: in the sender's stream of bytes
    data: bytes
    early: bool = False  #: whether it is a copy of one whole message, to be delivered at once


@dataclasses.dataclass(slots=True)
class Contents:
    """Everything in a frame of a link that is up."""

    number: int
    pending: int = 0  #: how many frames before this one the sender does not know the fate of
    acknowledged: int = 0  #: the number of the last frame heard
    heard: bytes = b""  #: bit i, from the low end, is set if frame `acknowledged` - 1 - i was too
    held_s: float | None = None  #: from hearing frame `acknowledged` to the start of this one
    snr_db: float | None = None  #: at which the far end is heard
    ripple_db: float = 0.0  #: of the channel from the far end: see `_reports.ripple_db`
    ease: int = 0  #: steps by which the far end is asked for frames that decode faster
    room: int = 0  #: bytes that the far end may send beyond those acknowledged
    turn_left_s: float = 0.0  #: from the end of this frame to the end of the sender's turn
    wait_s: float = 0.0  #: how long the sender waits before it answers a turn
    answer: bool = False  #: whether the far end must answer
    poll: bool = False  #: whether an answer is overdue, and must come in the most robust mode
    report: bytes = b""
    pieces: list[Piece] = dataclasses.field(default_factory=list)

    def __len__(self) -> int:
        report_len = 2 + len(self.report) if self.report else 0
        pieces_len = sum(PIECE_HEADER_LEN + len(piece.data) for piece in self.pieces)
        return HEADER_LEN + len(self.heard) + report_len + pieces_len


def unwrapped(value: int, near: int) -> int:
    """The number nearest to `near` whose low 32 bits are `value`."""
    return near + (value - near + COUNTER_RANGE // 2) % COUNTER_RANGE - COUNTER_RANGE // 2


def _sealed(envelope: Envelope, flags: int, body: bytes, key: int) -> bytes:
    flags |= _HALF_DUPLEX * envelope.half_duplex
    data = _ENVELOPE.pack(_FIRST_BYTE, flags, envelope.destination, envelope.source) + body
    return data + zlib.crc32(data, key).to_bytes(_CHECK_LEN)


def pack_greeting(envelope: Envelope, greeting: Greeting) -> bytes:
    flags = _GREETING | _SEARCHING * greeting.searching
    body = _TOKENS.pack(greeting.token, greeting.echo, _ticks(greeting.turn_left_s))
    return _sealed(envelope, flags, body, 0)


def _ticks(seconds: float) -> int:
    return min(max(round(seconds / TICK_S), 0), MAX_TICKS)


def pack(envelope: Envelope, contents: Contents, key: int) -> bytes:
    snr = _NO_SNR
    if contents.snr_db is not None:
        snr = round(min(max((contents.snr_db - _SNR_CENTRE_DB) / _SNR_STEP_DB, -127), 127))
    parts = [
        _HEADER.pack(
            contents.number % COUNTER_RANGE,
            contents.pending,
            contents.acknowledged % COUNTER_RANGE,
            MAX_TICKS if contents.held_s is None else _ticks(contents.held_s),
            snr,
            min(round(contents.ripple_db / _SNR_STEP_DB), 255),
            contents.ease,
            min(contents.room // ROOM_UNIT, 255),
            _ticks(contents.turn_left_s),
            _ticks(contents.wait_s),
            len(contents.heard),
        ),
        contents.heard,
    ]
    if contents.report:
        parts += [len(contents.report).to_bytes(2), contents.report]
    for offset, data, early in contents.pieces:
        parts += [_PIECE.pack(offset % COUNTER_RANGE, len(data) | _EARLY * early), data]
    flags = _ANSWER * contents.answer | _POLL * contents.poll | _REPORT * bool(contents.report)
    return _sealed(envelope, flags, b"".join(parts), key)


def read_envelope(payload: bytes) -> Envelope:
    if len(payload) < _ENVELOPE.size + _CHECK_LEN or payload[0] >> 4 != _FIRST_BYTE >> 4:
        raise Malformed("not a station's frame")
    first, flags, destination, source = _ENVELOPE.unpack_from(payload)
    if first != _FIRST_BYTE:
        raise UnknownVersion(f"version {first & 15}")
    return Envelope(source, destination, bool(flags & _HALF_DUPLEX))


class _Reader:
    def __init__(self, data: bytes) -> None:
        self._data, self.left = data, len(data)

    def take(self, count: int) -> bytes:
        if count > self.left:
            raise Malformed("a field runs past the end")
        start = len(self._data) - self.left
        self.left -= count
        return self._data[start : start + count]

    def fields(self, layout: struct.Struct) -> tuple[int, ...]:
        return layout.unpack(self.take(layout.size))


def parse(payload: bytes, key: int) -> Greeting | Contents:
    """The rest of a payload whose envelope has been read."""
    flags, sealed = payload[1], payload[:-_CHECK_LEN]
    if zlib.crc32(sealed, 0 if flags & _GREETING else key) != int.from_bytes(payload[-_CHECK_LEN:]):
        raise WrongKey("the check fails")
    if flags >= 2 * _HALF_DUPLEX:
        raise Malformed("an unknown flag")
    body = _Reader(sealed[_ENVELOPE.size :])
    if flags & _GREETING:
        token, echo, left = body.fields(_TOKENS)
        if body.left or not token:
            raise Malformed("a greeting has the wrong length, or a token of 0")
        return Greeting(token, echo, bool(flags & _SEARCHING), left * TICK_S)

    number, pending, acknowledged, held, *rest = body.fields(_HEADER)
    snr, ripple, ease, room, left, wait, count = rest
    contents = Contents(
        number,
        pending,
        acknowledged,
        heard=body.take(count),
        held_s=None if held == MAX_TICKS else held * TICK_S,
        snr_db=None if snr == _NO_SNR else _SNR_CENTRE_DB + snr * _SNR_STEP_DB,
        ripple_db=ripple * _SNR_STEP_DB,
        ease=ease,
        room=room * ROOM_UNIT,
        turn_left_s=left * TICK_S,
        wait_s=wait * TICK_S,
        answer=bool(flags & _ANSWER),
        poll=bool(flags & _POLL),
    )
    if flags & _REPORT:
        contents.report = body.take(int.from_bytes(body.take(2)))
    while body.left:
        offset, size = body.fields(_PIECE)
        contents.pieces.append(Piece(offset, body.take(size & ~_EARLY), size >= _EARLY))
    return contents
