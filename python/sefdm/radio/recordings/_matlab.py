# SPDX-License-Identifier: GPL-3.0-or-later
"""MATLAB files: versions 4 to 7 through SciPy, and 7.3, which is HDF5, through h5py.

SciPy can only load a variable whole, so a long array of versions 5 to 7 is read from its place in
the file. The layout is that of MathWorks' "MAT-File Format".
"""

from __future__ import annotations

import io
import struct
import zlib
from collections.abc import Iterator
from typing import IO, Any

import numpy as np

from ... import _matlab
from ._input import PIECE_BYTES, Bytes, Contents, Reading
from ._numpy import Cursor
from ._variables import Variable, from_variables, sliced, squeezed, stored_column

_HEADER_BYTES = 128
_COMPRESSED = 15
_COMPLEX_FLAG = 0x800
# The type in which an array is stored, which may be narrower than its class.
_STORED = {1: "i1", 2: "u1", 3: "i2", 4: "u2", 5: "i4", 6: "u4"}
_STORED |= {7: "f4", 9: "f8", 12: "i8", 13: "u8"}
_CLASSES = dict(enumerate(("f8", "f4", "i1", "u1", "i2", "u2", "i4", "u4", "i8", "u8"), start=6))
_LOADED_WHOLE = 1 << 16  # elements; a longer array is read in pieces


def open_hdf5(reading: Reading, data: Bytes) -> Contents:
    import h5py

    container = "MATLAB 7.3" if data.peek(6).startswith(b"MATLAB") else "HDF5"
    try:
        file = reading.stack.enter_context(h5py.File(data.seekable(), "r"))
        workspace = _matlab.load_hdf5(file)
    except (OSError, RuntimeError, KeyError, TypeError, ValueError) as error:
        raise ValueError(
            f"{reading.path} is a {container} file that is truncated or damaged: {error}"
        ) from None
    return from_variables(reading, container, _variables(workspace), workspace.hint())


def open_mat4(reading: Reading, data: Bytes) -> Contents:
    _load(reading, data.seekable(), workspace := _matlab.Workspace())
    return from_variables(reading, "MATLAB", _variables(workspace))


def open_mat5(reading: Reading, data: Bytes) -> Contents:
    file = data.seekable()
    header = file.read(_HEADER_BYTES)
    order = ">" if header.endswith(b"MI") else "<"
    end = file.seek(0, io.SEEK_END)
    variables: list[Variable] = []
    workspace, position = _matlab.Workspace(), _HEADER_BYTES
    while position + 8 <= end:
        _, size = struct.unpack(f"{order}II", Cursor(file, position).read(8))
        whole = position + 8 + size <= end
        if array := _long_array(reading, file, position, order):
            variables.append(array)
        elif whole:
            element = Cursor(file, position).read(8 + size)
            _load(reading, io.BytesIO(header + element), workspace)
        position += 8 + size
    variables += _variables(workspace)
    if position != end:
        if not variables:
            raise ValueError(f"{reading.path} is a MATLAB file that is truncated")
        reading.cut("its last variable is cut short", early=False)
    return from_variables(reading, "MATLAB", variables, workspace.hint())


def _load(reading: Reading, file: IO[bytes], workspace: _matlab.Workspace) -> None:
    try:
        _matlab.load(file, workspace)
    except Exception as error:
        raise ValueError(
            f"{reading.path} is a MATLAB file that is truncated or damaged: {error}"
        ) from None


def _variables(workspace: _matlab.Workspace) -> list[Variable]:
    return [v for name, array in workspace.arrays.items() if (v := sliced(name, array))]


class _Inflater:
    def __init__(self, source: Cursor) -> None:
        self._source, self._state = source, zlib.decompressobj()

    def read(self, size: int) -> bytes:
        while not self._state.eof:
            packed = self._state.unconsumed_tail or self._source.read(PIECE_BYTES)
            if (data := self._state.decompress(packed, size)) or not packed:
                return data
        return b""


def _long_array(reading: Reading, file: IO[bytes], position: int, order: str) -> Variable | None:
    """The variable at `position`, if it is a long numeric array."""

    def tag(data: Bytes) -> tuple[int, int]:
        kind, size = struct.unpack(f"{order}II", data.read(8))
        return kind, size

    def short_element(data: Bytes) -> bytes:
        (word,) = struct.unpack_from(f"{order}I", data.peek(8))
        if word >> 16:  # up to four bytes share their tag's eight
            return data.read(8)[4 : 4 + (word >> 16)]
        size = min(tag(data)[1], PIECE_BYTES)
        return data.read(size + -size % 8)[:size]

    def up_to_values() -> tuple[Bytes, int, tuple[int, ...], str]:
        source: Any = Cursor(file, position)
        if struct.unpack(f"{order}II", source.read(8))[0] == _COMPRESSED:
            data = Bytes(_Inflater(source), reading)  # type: ignore[arg-type]
            tag(data)
        else:
            data = Bytes(source, reading)
        (flags,) = struct.unpack_from(f"{order}I", short_element(data))
        shape = squeezed(tuple(np.frombuffer(short_element(data), f"{order}i4")))
        return data, flags, shape[::-1], short_element(data).decode("latin-1")

    def part(imaginary: bool, k: int) -> Iterator[np.ndarray]:
        data, _, shape, _ = up_to_values()
        try:
            kind, size = tag(data)
            if imaginary:
                data.skip(size + -size % 8)
                kind, size = tag(data)
            stored = np.dtype(order + _STORED[kind])
        except (struct.error, KeyError):
            return
        for values in stored_column(data.read, data.skip, stored, shape, k):
            yield values.astype(component, copy=False)

    def column(k: int) -> Iterator[np.ndarray]:
        if not flags & _COMPLEX_FLAG:
            yield from part(False, k)
            return
        for i, q in zip(part(False, k), part(True, k), strict=False):
            size = min(i.size, q.size)
            yield np.rec.fromarrays([i[:size], q[:size]])

    try:
        _, flags, shape, name = up_to_values()
    except (struct.error, ValueError):
        return None
    # The array without a name is where MATLAB keeps its objects.
    if not name or flags & 0xFF not in _CLASSES or max(shape, default=1) <= _LOADED_WHOLE:
        return None
    component = np.dtype(_CLASSES[flags & 0xFF])
    return Variable(name, shape, component, bool(flags & _COMPLEX_FLAG), column)
