# SPDX-License-Identifier: GPL-3.0-or-later
"""NumPy's `.npy` and `.npz`. NumPy reads the headers, and the values are read a piece at a time."""

from __future__ import annotations

import io
import os
import tokenize
import zipfile
from collections.abc import Callable, Iterator
from typing import IO

import numpy as np

from ._input import DAMAGE, Bytes, Contents, Reading
from ._variables import Variable, component_of, from_variables, squeezed, stored_column


class Cursor(io.RawIOBase):
    """A position of its own in a file that others read too."""

    def __init__(self, file: IO[bytes], position: int = 0) -> None:
        self._descriptor, self._position = file.fileno(), position

    def read(self, size: int = -1) -> bytes:
        data = os.pread(self._descriptor, size, self._position)
        self._position += len(data)
        return data


def open_npy(reading: Reading, data: Bytes) -> Contents:
    file = data.seekable()
    variable = _variable(reading, "its array", lambda: Cursor(file))
    return from_variables(reading, "NumPy", [variable] if variable else [])


def open_npz(reading: Reading, data: Bytes) -> Contents:
    """Any other zip archive is refused here."""
    try:
        archive = reading.stack.enter_context(zipfile.ZipFile(data.seekable()))
        names = [name for name in archive.namelist() if name.endswith(".npy")]
        found = [_variable(reading, n[:-4], lambda n=n: archive.open(n)) for n in names]  # type: ignore[misc]
    except (*DAMAGE, NotImplementedError, RuntimeError):
        raise ValueError(f"{reading.path} is a zip archive that is truncated or damaged") from None
    if not names:
        raise ValueError(f"{reading.path} is a zip archive; unpack it, and name the recording")
    return from_variables(reading, "NumPy", [variable for variable in found if variable])


def _variable(reading: Reading, name: str, reopen: Callable[[], object]) -> Variable | None:
    def after_header() -> tuple[Bytes, tuple[int, ...], np.dtype]:
        data = Bytes(reopen(), reading)  # type: ignore[arg-type]
        formats = np.lib.format
        try:
            old = formats.read_magic(data) == (1, 0)
            read_header = formats.read_array_header_1_0 if old else formats.read_array_header_2_0
            shape, fortran_order, dtype = read_header(data)
        except (ValueError, SyntaxError, TypeError, tokenize.TokenError):
            raise ValueError(f"{reading.path} is a NumPy file with a cut or bad header") from None
        return data, squeezed(shape[::-1] if fortran_order else shape), dtype

    def column(k: int) -> Iterator[np.ndarray]:
        data, shape, dtype = after_header()
        return stored_column(data.read, data.skip, dtype, shape, k)

    _, shape, dtype = after_header()
    number = component_of(dtype)
    return Variable(name, shape, *number, column) if number else None
