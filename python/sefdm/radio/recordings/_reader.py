# SPDX-License-Identifier: GPL-3.0-or-later
"""Reads SigMF recordings and raw sample files, a piece at a time."""

from __future__ import annotations

import contextlib
import errno
import io
import lzma
import os
import sys
import tarfile
import zipfile
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import IO, Any, Self

from ..stream import Samples, standard_input
from ._metadata import MAX_BYTES, Metadata, parse_metadata
from ._sample_types import SampleType, guess_sample_type

META, DATA = ".sigmf-meta", ".sigmf-data"
ARCHIVES = (".sigmf", ".sigmf.gz", ".sigmf.xz", ".sigmf.zip")
_PIECE_BYTES = 1 << 19
_DAMAGE = (tarfile.TarError, zipfile.BadZipFile, zlib.error, lzma.LZMAError, EOFError)


def sigmf_pair(path: Path) -> tuple[Path, Path]:
    """The metadata and data files of the recording that `path` names."""
    base = str(path.with_suffix("") if path.suffix.lower() in (META, DATA) else path)
    case = str.upper if path.suffix in (META.upper(), DATA.upper()) else str.lower
    return Path(base + case(META)), Path(base + case(DATA))


class RecordingReader:
    """The samples of a recording, as complex64 arrays of bounded size.

    `path` is a SigMF recording's metadata, data, base name or archive, a raw file, or `-` for
    standard input. A raw file's type is `sample_type`, else its suffix, else what it looks like.
    `waveform` and `sample_rate` are None where the recording does not say. `notes`,
    `truncated` and `ends_early` (whole samples are known to be missing) are final once every piece
    has been read.
    """

    def __init__(self, path: str | os.PathLike[str], sample_type: str | None = None) -> None:
        self.notes: list[str] = []
        self.truncated = self.ends_early = False
        self._path = Path(path)
        self._paths = [self._path]
        self._stack = contextlib.ExitStack()
        self._size: int | None = None
        self._first = b""
        self._count = 0
        given = None if sample_type is None else SampleType.parse(sample_type)
        try:
            self._file, self._meta = self._open(given)
            if given not in (None, self._meta.sample_type):
                raise ValueError(
                    f"format is {sample_type!r}, but the metadata of {path} says "
                    f"{self._meta.sample_type.name}"
                )
        except BaseException:
            self.close()
            raise
        self.waveform = self._meta.waveform
        self.sample_rate = self._meta.sample_rate
        if self._meta.channels > 1:
            self.notes.append(f"{path} has {self._meta.channels} channels; reading the first")

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self.close()

    def close(self) -> None:
        self._stack.close()

    @property
    def paths(self) -> list[Path]:
        """The files that make up the recording."""
        return list(self._paths)

    def facts(self) -> dict[str, Any]:
        return {"format": self._meta.sample_type.name, "truncated": self.truncated}

    def __iter__(self) -> Iterator[Samples]:
        meta = self._meta
        size = meta.sample_type.size * meta.channels
        rest = b""
        for data in self._sample_bytes(size):
            data = rest + data if rest else data
            whole = len(data) - len(data) % size
            rest = data[whole:]
            if whole:
                self._count += whole // size
                yield meta.sample_type.decode(data[:whole])[:: meta.channels]
        if self._count < meta.samples:
            self._cut(f"it holds {self._count} of the {meta.samples} samples in its metadata")
        elif rest:
            self._cut(f"it ends in part of a sample ({len(rest)} of {size} bytes)", early=False)

    def _cut(self, how: str, early: bool = True) -> None:
        self.ends_early |= early
        if not self.truncated:
            self.notes.append(f"{self._path} is truncated: {how}")
        self.truncated = True

    def _sample_bytes(self, size: int) -> Iterator[bytes]:
        """The data without the headers and trailer that another file format put there."""
        yield self._first
        position = skipped = 0
        for sample, header in self._meta.headers:
            yield from self._read((sample - position) * size)
            for _ in self._read(header):
                pass
            position, skipped = sample, skipped + header
        if self._meta.trailing_bytes and self._size is not None:
            rest = self._size - self._meta.trailing_bytes - skipped - position * size
            yield from self._read(rest)
        else:
            yield from self._read(sys.maxsize)

    def _read(self, count: int) -> Iterator[bytes]:
        read = getattr(self._file, "read1", self._file.read)
        while count > 0:
            try:
                data = read(min(count, _PIECE_BYTES))
            except _DAMAGE as error:
                self._cut(f"the archive is damaged ({error})")
                return
            if not data:
                return
            count -= len(data)
            yield data

    def _open(self, given: SampleType | None) -> tuple[IO[bytes], Metadata]:
        path = self._path
        if str(path) == "-":
            return self._open_raw(standard_input(), given)
        meta_path, data_path = sigmf_pair(path)
        named_as_pair = path.suffix.lower() in (META, DATA)
        if path.name.lower().endswith(ARCHIVES) and path.is_file():
            return self._open_archive(path)
        # A raw file is itself, even beside a SigMF pair that has its name as their base.
        is_other_file = path.is_file() and not named_as_pair
        named_as_raw = (SampleType.from_suffix(path) and path.exists()) or (given and is_other_file)
        if meta_path.exists() and not named_as_raw:
            if is_other_file and not self._described_by(meta_path):
                raise ValueError(
                    f"{path} is both a file and the base name of a recording; name "
                    f"{meta_path.name} for the recording, or give --format for the file"
                )
            return self._open_pair(meta_path, data_path)
        if data_path.exists() and (named_as_pair or not path.exists()):
            if given is None:
                raise ValueError(
                    f"{meta_path} is missing; to do without, give --format, such as cf32"
                )
            self._paths = [path := data_path]
        if not path.is_file():
            for archive in (Path(f"{path}{suffix}") for suffix in ARCHIVES):
                if archive.is_file():
                    return self._open_archive(archive)
        if path.suffix.lower() == ".sigmf-collection":
            raise ValueError(f"{path} is a collection; name one of its recordings")
        if path.is_file() and (described := self._described_by(path.with_suffix(META))):
            return self._open_pair(described, path)
        return self._open_raw(self._stack.enter_context(path.open("rb")), given)

    def _described_by(self, meta_path: Path) -> Path | None:
        """`meta_path`, if it names this file as its dataset."""
        with contextlib.suppress(OSError, ValueError), meta_path.open("rb") as file:
            if _parse(file, meta_path).dataset == self._path.name:
                return meta_path
        return None

    def _open_pair(self, meta_path: Path, data_path: Path) -> tuple[IO[bytes], Metadata]:
        with meta_path.open("rb") as file:
            meta = _parse(file, meta_path)
        if meta.dataset is not None and not data_path.exists():
            data_path = meta_path.parent / meta.dataset
        if not data_path.exists():
            reason = f"No such file; {meta_path.name} needs its samples beside it"
            raise FileNotFoundError(errno.ENOENT, reason, str(data_path))
        self._paths = [meta_path, data_path]
        self._size = data_path.stat().st_size if data_path.is_file() else None
        return self._stack.enter_context(data_path.open("rb")), meta

    def _open_archive(self, path: Path) -> tuple[IO[bytes], Metadata]:
        self._paths = [path]
        try:
            members, open_member = (
                self._list_zip(path) if path.suffix.lower() == ".zip" else self._list_tar(path)
            )
            # macOS adds a hidden twin of each file.
            names = [n for n in members if n.endswith(META) and not Path(n).name.startswith("._")]
            if len(names) != 1:
                cure = "; unpack it and name one" if names else ""
                state = (
                    "is truncated before its metadata"
                    if self.truncated
                    else f"holds {len(names)} recordings"
                )
                raise ValueError(f"{path} {state}{cure}")
            meta = _parse(open_member(names[0]), path)
            data_name = names[0].removesuffix(META) + DATA
            if data_name not in members:
                raise ValueError(f"{path} holds metadata but no {DATA} file")
            self._size = members[data_name]
            return open_member(data_name), meta
        except (*_DAMAGE, NotImplementedError, RuntimeError):
            raise ValueError(f"{path} is not a SigMF archive, or is empty or truncated") from None

    def _list_zip(self, path: Path) -> tuple[dict[str, int], Any]:
        archive = self._stack.enter_context(zipfile.ZipFile(path))
        return {item.filename: item.file_size for item in archive.infolist()}, archive.open

    def _list_tar(self, path: Path) -> tuple[dict[str, int], Any]:
        archive = self._stack.enter_context(tarfile.open(path))  # noqa: SIM115
        items: dict[str, tarfile.TarInfo] = {}
        try:
            for item in archive:
                if item.isfile():
                    items[item.name] = item
        except _DAMAGE:
            self._cut("the archive ends early")
        if isinstance(archive.fileobj, io.BufferedReader):  # not compressed: keep what is there
            for item in items.values():
                item.size = min(item.size, path.stat().st_size - item.offset_data)
        sizes = {name: item.size for name, item in items.items()}
        return sizes, lambda name: archive.extractfile(items[name])

    def _open_raw(self, file: IO[bytes], given: SampleType | None) -> tuple[IO[bytes], Metadata]:
        kind = given or SampleType.from_suffix(self._path)
        self._first = file.read(_PIECE_BYTES)
        guess = guess_sample_type(self._first)
        if kind is None:
            kind = SampleType.parse(guess or "cf32")
            if guess:
                self.notes.append(
                    f"{self._path} does not name its sample type; reading it as {guess} "
                    "(--format overrides this)"
                )
        elif guess and kind.name in ("cf32_le", "ci16_le") and SampleType.parse(guess) != kind:
            self.notes.append(f"{self._path} does not look like {kind.name}; try --format {guess}")
        return file, Metadata(kind)


def _parse(file: IO[bytes], name: Path) -> Metadata:
    try:
        return parse_metadata(file.read(MAX_BYTES + 1))
    except ValueError as error:
        raise ValueError(f"{name}: {error}") from None
