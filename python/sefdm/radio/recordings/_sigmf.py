# SPDX-License-Identifier: GPL-3.0-or-later
"""Finds and reads SigMF recordings, as pairs of files or as archives."""

from __future__ import annotations

import contextlib
import errno
import io
import tarfile
import zipfile
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import IO, Any

from ._input import DAMAGE, Bytes, Contents, Reading
from ._metadata import MAX_BYTES, Metadata, parse_metadata
from ._sample_types import SampleType

META, DATA = ".sigmf-meta", ".sigmf-data"
ARCHIVES = (".sigmf", ".sigmf.gz", ".sigmf.xz", ".sigmf.zip")
_Members = tuple[dict[str, int], Callable[[str], Any]]  # sizes by name, and how to open one


def sigmf_pair(path: Path) -> tuple[Path, Path]:
    """The metadata and data files of the recording that `path` names."""
    base = str(path.with_suffix("") if path.suffix.lower() in (META, DATA) else path)
    case = str.upper if path.suffix in (META.upper(), DATA.upper()) else str.lower
    return Path(base + case(META)), Path(base + case(DATA))


def find_sigmf(reading: Reading, type_given: bool) -> Contents | Path:
    """The SigMF recording that the user named, or else the file to read in another way."""
    path = reading.path
    meta_path, data_path = sigmf_pair(path)
    named_as_pair = path.suffix.lower() in (META, DATA)
    if path.name.lower().endswith(ARCHIVES) and path.is_file():
        return _open_archive(reading, path)
    # A raw file is itself, even beside a SigMF pair that has its name as their base.
    is_other_file = path.is_file() and not named_as_pair
    named_as_raw = (SampleType.from_suffix(path) and path.exists()) or (
        type_given and is_other_file
    )
    if meta_path.exists() and not named_as_raw:
        if is_other_file and not _describes(meta_path, path):
            raise ValueError(
                f"{path} is both a file and the base name of a recording; name "
                f"{meta_path.name} for the recording, or give --format for the file"
            )
        return _open_pair(reading, meta_path, data_path)
    if data_path.exists() and (named_as_pair or not path.exists()):
        if not type_given:
            raise ValueError(f"{meta_path} is missing; to do without, give --format, such as cf32")
        return data_path
    if not path.is_file():
        for archive in (Path(f"{path}{suffix}") for suffix in ARCHIVES):
            if archive.is_file():
                return _open_archive(reading, archive)
    if path.suffix.lower() == ".sigmf-collection":
        raise ValueError(f"{path} is a collection; name one of its recordings")
    if path.is_file() and _describes(path.with_suffix(META), path):
        return _open_pair(reading, path.with_suffix(META), path)
    return path


def _describes(meta_path: Path, data_path: Path) -> bool:
    with contextlib.suppress(OSError, ValueError), meta_path.open("rb") as file:
        return _parse(file, meta_path).dataset == data_path.name
    return False


def _parse(file: IO[bytes], name: Path) -> Metadata:
    try:
        return parse_metadata(file.read(MAX_BYTES + 1))
    except ValueError as error:
        raise ValueError(f"{name}: {error}") from None


def _open_pair(reading: Reading, meta_path: Path, data_path: Path) -> Contents:
    with meta_path.open("rb") as file:
        meta = _parse(file, meta_path)
    if meta.dataset is not None and not data_path.exists():
        data_path = meta_path.parent / meta.dataset
    if not data_path.exists():
        reason = f"No such file; {meta_path.name} needs its samples beside it"
        raise FileNotFoundError(errno.ENOENT, reason, str(data_path))
    reading.paths = [meta_path, data_path]
    size = data_path.stat().st_size if data_path.is_file() else None
    return _contents(reading, reading.open(data_path), size, meta)


def _open_archive(reading: Reading, path: Path) -> Contents:
    reading.paths = [path]
    try:
        list_members = _list_zip if path.suffix.lower() == ".zip" else _list_tar
        sizes, open_member = list_members(reading, path)
        # macOS adds a hidden twin of each file.
        names = [n for n in sizes if n.endswith(META) and not Path(n).name.startswith("._")]
        if len(names) != 1:
            cure = "; unpack it and name one" if names else ""
            state = (
                "is truncated before its metadata"
                if reading.truncated
                else f"holds {len(names)} recordings"
            )
            raise ValueError(f"{path} {state}{cure}")
        meta = _parse(open_member(names[0]), path)
        data_name = names[0].removesuffix(META) + DATA
        if data_name not in sizes:
            raise ValueError(f"{path} holds metadata but no {DATA} file")
        data = Bytes(open_member(data_name), reading)
        return _contents(reading, data, sizes[data_name], meta)
    except (*DAMAGE, NotImplementedError, RuntimeError):
        raise ValueError(f"{path} is not a SigMF archive, or is empty or truncated") from None


def _list_zip(reading: Reading, path: Path) -> _Members:
    archive = reading.stack.enter_context(zipfile.ZipFile(path))
    return {item.filename: item.file_size for item in archive.infolist()}, archive.open


def _list_tar(reading: Reading, path: Path) -> _Members:
    archive = reading.stack.enter_context(tarfile.open(path))  # noqa: SIM115
    items: dict[str, tarfile.TarInfo] = {}
    try:
        for item in archive:
            if item.isfile():
                items[item.name] = item
    except DAMAGE:
        reading.cut("the archive ends early")
    if isinstance(archive.fileobj, io.BufferedReader):  # not compressed: keep what is there
        for item in items.values():
            item.size = min(item.size, path.stat().st_size - item.offset_data)
    sizes = {name: item.size for name, item in items.items()}
    return sizes, lambda name: archive.extractfile(items[name])


def _contents(reading: Reading, data: Bytes, size: int | None, meta: Metadata) -> Contents:
    if len(set(meta.centres_hz)) > 1:
        reading.note("was retuned while it was made; its centre is taken to be the first")
    kind = meta.sample_type
    return Contents(
        "SigMF",
        kind.name,
        reading.decode(_sample_bytes(data, size, meta), kind, meta.samples, meta.channels),
        meta.sample_rate,
        meta.centres_hz[0] if meta.centres_hz else None,
        meta.waveform,
        meta.channels,
    )


def _sample_bytes(data: Bytes, size: int | None, meta: Metadata) -> Iterator[bytes]:
    """The data without the headers and trailer that another file format put there."""
    sample_size = meta.sample_type.size * meta.channels
    position = skipped = 0
    for sample, header in meta.headers:
        yield from data.chunks((sample - position) * sample_size)
        data.skip(header)
        position, skipped = sample, skipped + header
    if meta.trailing_bytes and size is not None:
        yield from data.chunks(size - meta.trailing_bytes - skipped - position * sample_size)
    else:
        yield from data.chunks()
