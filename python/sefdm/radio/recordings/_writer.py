# SPDX-License-Identifier: GPL-3.0-or-later
"""Writes SigMF recordings, WAV files and raw sample files, a piece at a time."""

from __future__ import annotations

import contextlib
import hashlib
import io
import logging
import os
import tarfile
import tempfile
import time
from pathlib import Path
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from ..._waveform import Waveform
from ..stream import Draft, checked_rate, file_path, is_stdout
from ._annotations import Annotation, annotated
from ._audio import wav_header
from ._metadata import Metadata, format_metadata
from ._sample_types import SampleType
from ._sigmf import ARCHIVES, DATA, META, sigmf_pair

_ONLY_READ = (".mat", ".npy", ".npz", ".h5", ".hdf5", ".flac", ".sdriq")


class RecordingWriter:
    """Use in a `with` block: the files appear, or replace older ones, when it ends without error.

    A name ending in `.sigmf` makes an archive. One ending in a sample type (`.cf32`, `.sc16`), a
    pipe, or `-` for standard output gets bare samples. One ending in `.wav` gets I and Q as
    two channels, as RF64 past 4 GiB. Any other makes a SigMF pair.

    If the disk fills, and the block still ends without error, the samples that were written are
    kept in a file whose name ends in `.partial`, and an OSError names it.
    """

    def __init__(
        self,
        path: str | os.PathLike[str],
        waveform: Waveform,
        sample_type: str | None = None,
        sample_rate: float | None = None,
        freq_hz: float | None = None,
    ) -> None:
        path = file_path(path)
        named = SampleType.from_suffix(path)
        self._type = SampleType.parse(sample_type or "cf32") if sample_type or not named else named
        if named not in (None, self._type):
            raise ValueError(f"format is {sample_type!r}, but the name {path.name} says otherwise")
        if path.name.lower().endswith(ARCHIVES[1:]):
            raise ValueError(f"{path}: compressed archives are only read; end the name in .sigmf")
        if path.suffix.lower() in _ONLY_READ:
            raise ValueError(
                f"{path}: {path.suffix} files are only read; end the name in .sigmf, .wav or .cf32"
            )
        rate = waveform.sample_rate if sample_rate is None else sample_rate
        self._rate = checked_rate("sample_rate", rate)
        self._waveform, self._freq_hz = waveform, freq_hz
        self._hash = hashlib.sha512()
        self._count = 0
        self._annotations: list[Annotation] = []
        self._write_error: OSError | None = None
        self._archive = path.suffix.lower() == ".sigmf"
        special = is_stdout(path) or (path.exists() and not path.is_file())
        self._is_wav = path.suffix.lower() == ".wav" and not special
        self.raw = not self._archive and (named is not None or special or self._is_wav)
        self.paths = [path] if self.raw or self._archive else list(sigmf_pair(path))
        with contextlib.ExitStack() as stack:
            self._drafts = [stack.enter_context(contextlib.closing(Draft(p))) for p in self.paths]
            self._samples = self._drafts[-1]
            if self._archive:  # tar needs a member's size before its content
                beside = Path(tempfile.gettempdir(), path.name) if special else path
                loose = Draft(beside.with_suffix(DATA))
                self._samples = stack.enter_context(contextlib.closing(loose))
            self._data = self._samples.file
            if self._is_wav:
                self._data.write(wav_header(self._type, self._rate, 0))
            self._stack = stack.pop_all()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: type[BaseException] | None, *error: object) -> None:
        with self._stack:
            if kind is not None:
                return
            try:
                self._finish()
            except BaseException as failure:
                if not self._samples.is_pending:
                    raise
                kept = self._samples.commit_as_partial()
                where = f"the samples that were written are in {kept}"
                if not isinstance(failure, OSError):
                    logging.getLogger("gnuradio.sefdm").warning(where)
                    raise
                reason = f"{failure.strerror}; {where}"
                raise OSError(failure.errno, reason, str(self.paths[-1])) from None

    def discard(self) -> None:
        """Drops the recording, unless a `with` block has finished it."""
        self._stack.close()

    def write(self, samples: ArrayLike) -> None:
        values = np.asarray(samples, np.complex64).ravel()
        data = self._type.encode(values)
        try:
            self._data.write(data)
        except OSError as error:
            error.filename, self._write_error = str(self.paths[-1]), error
            raise
        if not self.raw:
            self._hash.update(data)
        elif self._samples.is_stream:
            self._data.flush()
        self._count += values.size

    def annotate(self, annotations: list[Annotation]) -> None:
        """Marks stretches of the recording in its metadata."""
        self._annotations += annotations

    def facts(self) -> dict[str, Any]:
        return {"format": self._type.name, "files": [str(path) for path in self.paths]}

    def _finish(self) -> None:
        if self._write_error is not None:
            raise self._write_error
        if self._is_wav:
            self._data.seek(0)
            self._data.write(wav_header(self._type, self._rate, self._count))
        if not self.raw:
            meta = Metadata(self._type, self._rate, self._waveform, self._count)
            text = format_metadata(meta, self._hash.hexdigest(), self._freq_hz)
            if self._annotations:
                text = annotated(text, self._annotations)
            if self._archive:
                self._pack(text)
            else:
                self._drafts[0].file.write(text)
        for draft in self._drafts:
            draft.file.flush()
        for draft in reversed(self._drafts):
            draft.commit()

    def _pack(self, text: bytes) -> None:
        name = self.paths[0].stem
        # The metadata goes first, so that an archive that was cut short can still be read.
        members = [(META, io.BytesIO(text), len(text)), (DATA, self._data, self._data.tell())]
        self._data.seek(0)
        with tarfile.open(fileobj=self._drafts[0].file, mode="w|") as archive:
            for suffix, content, size in members:
                item = tarfile.TarInfo(f"{name}/{name}{suffix}")
                item.size, item.mtime = size, int(time.time())
                archive.addfile(item, content)
