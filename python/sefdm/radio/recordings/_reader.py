# SPDX-License-Identifier: GPL-3.0-or-later
"""Reads a recording of any format, a piece at a time."""

from __future__ import annotations

import os
from collections.abc import Iterator
from pathlib import Path
from typing import Any, Self

from ..stream import Samples, standard_input
from ._formats import open_by_content
from ._input import Bytes, Contents, Reading
from ._raw import Check
from ._sample_types import SampleType
from ._sigmf import find_sigmf


class RecordingReader:
    """The samples of a recording, as complex64 arrays of bounded size.

    `path` is a recording in any format that `sefdm rx` reads, or `-` for standard input. `channel`
    says which of its `channels` to read, counted from 0. Integers are scaled to ±1.

    The type of bare samples is `sample_type`, else their suffix. Otherwise floats are known by
    their exponents, and integer types are ranked by how much the bytes look like a signal of that
    type. The first of them in which the first 4 MiB pass `check` is taken, or else the first in
    rank. `check` is a function of some samples and their stated rate, which says whether they
    decode.

    Of the arrays in a MATLAB, HDF5 or NumPy file, the complex ones are the channels, longest first.
    Without any, it reads a pair with names such as I and Q; else two real columns; else one real
    vector, as I and Q in turn. A number with a name such as `fs` or `fc` gives the rate or the
    centre. Other variables are skipped.

    Memory does not grow with the length, except that MATLAB 4 files, and structures and cell arrays
    of versions 5 to 7, are loaded whole. From a pipe, bare samples, WAV, File Meta Sink and
    SDRangel data are decoded as they arrive, and other formats are first copied to a temporary
    file. SigMF metadata may have 16 MiB and 64 channels. A recording that was retuned has its first
    centre.

    `waveform`, `sample_rate` and `freq_hz` (the centre) are None where the recording does not say.
    `notes`, `truncated` and `ends_early` (whole samples are known to be missing) are final once
    every piece has been read.
    """

    def __init__(
        self,
        path: str | os.PathLike[str],
        sample_type: str | None = None,
        *,
        check: Check | None = None,
        channel: int | None = None,
    ) -> None:
        given = None if sample_type is None else SampleType.parse(sample_type)
        self._reading = Reading(Path(path), channel or 0)
        try:
            self._contents = contents = self._open(given, check)
            if given is not None and given.name != contents.sample_type:
                raise ValueError(
                    f"format is {sample_type!r}, but the {contents.container} metadata of {path} "
                    f"says {contents.sample_type}"
                )
            if channel is not None and channel not in range(contents.channels):
                last = contents.channels - 1
                held = f"channels 0 to {last}" if last else "only channel 0"
                raise ValueError(f"channel is {channel}, but {path} has {held}")
        except BaseException:
            self.close()
            raise
        self._pieces = iter(contents.pieces)
        self.notes = self._reading.notes
        self.container = contents.container
        self.waveform = contents.waveform
        self.sample_rate = None if contents.sample_rate is None else float(contents.sample_rate)
        self.freq_hz = contents.freq_hz
        self.channels = contents.channels
        if self.channels > 1 and channel is None:
            self._reading.note(
                f"has {self.channels} channels; reading the first (--stream-channel chooses)"
            )

    def _open(self, given: SampleType | None, check: Check | None) -> Contents:
        reading = self._reading
        if str(reading.path) == "-":
            data = Bytes(standard_input(), reading)
            return open_by_content(reading, data, reading.path, given, check)
        found = find_sigmf(reading, type_given=given is not None)
        if isinstance(found, Contents):
            return found
        reading.paths = [found]
        return open_by_content(reading, reading.open(found), found, given, check)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self.close()

    def __iter__(self) -> Iterator[Samples]:
        return self._pieces

    def close(self) -> None:
        self._reading.stack.close()

    @property
    def paths(self) -> list[Path]:
        """The files that make up the recording."""
        return list(self._reading.paths)

    @property
    def truncated(self) -> bool:
        return self._reading.truncated

    @property
    def ends_early(self) -> bool:
        return self._reading.ends_early

    @property
    def type_in_doubt(self) -> bool:
        """Whether bare samples seem not to be of the type that they are read as."""
        return self._reading.type_in_doubt

    @property
    def sigmf_meta_path(self) -> Path | None:
        """None unless the recording is SigMF, with its metadata in a file of its own."""
        return self.paths[0] if self.container == "SigMF" and len(self.paths) == 2 else None

    def facts(self) -> dict[str, Any]:
        return {
            "container": self.container,
            "format": self._contents.sample_type,
            "truncated": self.truncated,
        }
