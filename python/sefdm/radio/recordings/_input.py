# SPDX-License-Identifier: GPL-3.0-or-later
"""What the readers of all formats share: a file or pipe of bytes, and a way to describe it."""

from __future__ import annotations

import contextlib
import dataclasses
import gzip
import io
import lzma
import sys
import tarfile
import tempfile
import zipfile
import zlib
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import IO

from ..._waveform import Waveform
from ..stream import Samples
from ._sample_types import SampleType

PIECE_BYTES = 1 << 19
PIECE_SAMPLES = 1 << 16
TO_THE_END = sys.maxsize
MAX_CHANNELS = 64
#: What the standard library raises for an archive or a compressed file that is cut or corrupt.
DAMAGE = (
    tarfile.TarError,
    zipfile.BadZipFile,
    gzip.BadGzipFile,
    zlib.error,
    lzma.LZMAError,
    EOFError,
)


@dataclasses.dataclass
class Contents:
    """An opened recording. None stands for what the file does not say."""

    container: str  # the file format, as a user knows it
    sample_type: str  # SigMF's name for how a sample is stored
    pieces: Iterable[Samples]  # of the channel that was asked for
    sample_rate: float | None = None
    freq_hz: float | None = None
    waveform: Waveform | None = None
    channels: int = 1


class Reading:
    """One pass over a recording: the files that it holds open, and what the user should be told."""

    def __init__(self, path: Path, channel: int) -> None:
        self.path, self.channel = path, channel
        self.paths = [path]
        self.notes: list[str] = []
        self.truncated = self.ends_early = self.type_in_doubt = False
        self.stack = contextlib.ExitStack()

    def open(self, path: Path) -> Bytes:
        return Bytes(self.stack.enter_context(path.open("rb")), self)

    def note(self, text: str) -> None:
        self.notes.append(f"{self.path} {text}")

    def cut(self, how: str, early: bool = True) -> None:
        """Reports truncation. `early` means that whole samples are known to be missing."""
        self.ends_early |= early
        if not self.truncated:
            self.note(f"is truncated: {how}")
        self.truncated = True

    def whole_samples(
        self, chunks: Iterable[bytes], size: int, promised: int = 0
    ) -> Iterator[bytes]:
        """`chunks`, cut afresh between samples of `size` bytes, which should number `promised`."""
        count, rest = 0, b""
        for chunk in chunks:
            data = rest + chunk if rest else chunk
            whole = len(data) - len(data) % size
            rest = data[whole:]
            if whole:
                count += whole // size
                yield data[:whole]
        if count < promised:
            self.cut(f"it holds {count} of the {promised} samples in its metadata")
        elif rest:
            self.cut(f"it ends in part of a sample ({len(rest)} of {size} bytes)", early=False)

    def decode(
        self, chunks: Iterable[bytes], kind: SampleType, promised: int = 0, channels: int = 1
    ) -> Iterator[Samples]:
        for data in self.whole_samples(chunks, kind.size * channels, promised):
            yield kind.decode(data)[self.channel :: channels]


class Bytes:
    """A file or a pipe, read forwards. A pipe is never asked for more than is needed."""

    def __init__(self, file: IO[bytes], reading: Reading) -> None:
        self._file, self._reading = file, reading
        self._read_ready = getattr(file, "read1", file.read)
        self._ahead = b""
        self._ended = False

    @property
    def is_plain_file(self) -> bool:
        """Whether it can be read in any order at no cost."""
        return isinstance(self._file, io.BufferedReader) and self._file.seekable()

    def _fetch(self, most: int) -> bytes:
        if self._ended:
            return b""
        try:
            data = self._read_ready(most)
        except (*DAMAGE, OSError) as error:
            # bz2 reports damage as a bare OSError, which has no number as the system's errors do.
            if isinstance(error, OSError) and error.errno is not None:
                raise
            self._reading.cut(f"the archive is damaged ({error})")
            data = b""
        self._ended = not data
        return data

    def peek(self, least: int) -> bytes:
        """What comes next, left unread: `least` bytes or more, unless the input ends first."""
        parts = [self._ahead]
        held = len(self._ahead)
        while held < least and (data := self._fetch(PIECE_BYTES)):
            parts.append(data)
            held += len(data)
        self._ahead = b"".join(parts)
        return self._ahead

    def chunks(self, count: int = TO_THE_END) -> Iterator[bytes]:
        """The next `count` bytes, or as many as there are, as they arrive."""
        while count > 0:
            most = min(count, PIECE_BYTES)
            if self._ahead:
                data, self._ahead = self._ahead[:most], self._ahead[most:]
            elif not (data := self._fetch(most)):
                return
            count -= len(data)
            yield data

    def read(self, count: int) -> bytes:
        return b"".join(self.chunks(count))

    def skip(self, count: int) -> None:
        for _ in self.chunks(count):
            pass

    def seekable(self) -> IO[bytes]:
        """All of an input of which nothing has been read yet. A pipe is copied to disk."""
        file = self._file
        if not self.is_plain_file:
            file = self._reading.stack.enter_context(tempfile.TemporaryFile())  # noqa: SIM115
            file.writelines(self.chunks())
        file.seek(0)
        return file
