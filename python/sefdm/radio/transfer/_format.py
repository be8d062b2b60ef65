# SPDX-License-Identifier: GPL-3.0-or-later
"""The transfer format: a file as numbered packets. docs/formats.md gives the layout."""

from __future__ import annotations

import dataclasses
import os
import secrets
import stat
import struct
import tempfile
from collections.abc import Iterator
from typing import BinaryIO

MAGIC = b"\xd3\x8eSF"
VERSION = 1
_HEADER = struct.Struct(">4sBBIIIHI")  # the last two are a 48-bit offset
HEADER_LEN = _HEADER.size
MAX_PAYLOAD = 4096
MAX_PACKETS = 2**32 - 1
_REPEATS = 1


class NewerFormat(ValueError):
    """A packet belongs to a transfer that this version cannot read."""


@dataclasses.dataclass(frozen=True)
class Piece:
    transfer: int  # chosen at random by the sender
    index: int
    count: int  # of packets in the transfer; 0 while a pipe has not ended
    offset: int  # of `data` in the file
    data: bytes
    repeats: bool = False  # whether the whole transfer will be sent again

    def to_bytes(self) -> bytes:
        numbers = (self.transfer, self.index, self.count, *divmod(self.offset, 1 << 32))
        return _HEADER.pack(MAGIC, VERSION, _REPEATS * self.repeats, *numbers) + self.data

    @classmethod
    def from_bytes(cls, payload: bytes) -> Piece | None:
        """None for a payload that is not part of a transfer."""
        if len(payload) < HEADER_LEN or not payload.startswith(MAGIC):
            return None
        _, version, flags, transfer, index, count, high, low = _HEADER.unpack_from(payload)
        if version > VERSION:
            raise NewerFormat(
                f"the transfer is version {version}, but this gr-sefdm reads up to {VERSION}; "
                "upgrade it"
            )
        offset = high << 32 | low
        if 0 < count <= index or not index <= offset <= index * MAX_PAYLOAD:
            return None
        return cls(transfer, index, count, offset, payload[HEADER_LEN:], bool(flags & _REPEATS))


def split(file: BinaryIO, size: int, passes: int = 1) -> Iterator[Piece]:
    """The rest of `file` in pieces of at most `size` bytes. A pipe's leave as soon as they come."""
    transfer = secrets.randbits(32)
    status = os.fstat(file.fileno())
    # Files under /proc and /sys are regular, but misstate their size and take up no blocks.
    known = stat.S_ISREG(status.st_mode) and (status.st_blocks > 0 or status.st_size > 1 << 16)
    if known:
        yield from _split_file(file, status.st_size - file.tell(), size, transfer, passes)
    elif passes == 1:
        yield from _split_pipe(file, size, transfer)
    else:
        with tempfile.TemporaryFile() as copy:
            while data := file.read(1 << 16):
                copy.write(data)
            length = copy.tell()
            copy.seek(0)
            yield from _split_file(copy, length, size, transfer, passes)


def _split_file(
    file: BinaryIO, length: int, size: int, transfer: int, passes: int
) -> Iterator[Piece]:
    start, count = file.tell(), max(1, -(-length // size))
    if count > MAX_PACKETS:
        raise ValueError(f"the input needs {count} packets; the most is {MAX_PACKETS}")
    before = os.fstat(file.fileno())
    for remaining in reversed(range(passes)):
        file.seek(start)
        for index in range(count):
            data = file.read(min(size, length - index * size))
            now = os.fstat(file.fileno())
            if (now.st_size, now.st_mtime_ns) != (before.st_size, before.st_mtime_ns):
                raise ValueError("the input changed while it was being sent; pipe it in instead")
            yield Piece(transfer, index, count, index * size, data, remaining > 0)


def _split_pipe(file: BinaryIO, size: int, transfer: int) -> Iterator[Piece]:
    index = offset = 0
    for data in read_pieces(file, size):
        if index + 1 == MAX_PACKETS:
            raise ValueError(f"the input needs more than {MAX_PACKETS} packets")
        yield Piece(transfer, index, 0, offset, data)
        index, offset = index + 1, offset + len(data)
    yield Piece(transfer, index, index + 1, offset, b"")


def read_pieces(file: BinaryIO, size: int) -> Iterator[bytes]:
    """Full pieces, except where a pipe has no more ready."""
    while data := os.read(file.fileno(), size):
        yield data
