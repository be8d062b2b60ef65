# SPDX-License-Identifier: GPL-3.0-or-later
"""Reads a channel's numbers from NumPy, MATLAB and text files. The content decides the format."""

from __future__ import annotations

import io
import itertools
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .. import _matlab
from ._taps_rate import as_rate
from ._taps_text import MAX_VALUES, Table, parse_text, role_of

_MAX_FILE_BYTES = 128 << 20
_RECORDINGS = (".sigmf", ".cf32", ".cfile", ".sc16", ".cs16", ".cu8", ".iq", ".wav")
_MAT_VERSION = slice(124, 128)  # the version and byte order that end a MAT-file's header
_MAT_5 = (b"\x00\x01IM", b"\x01\x00MI")
_MAT_7_3 = (b"\x00\x02IM", b"\x02\x00MI")
_MOST_NAMED = 8  # arrays, in a message


def read_table(path: Path, *, is_response: bool, has_layout: bool) -> Table:
    """The array in a file. Where it holds several, the path may end in :NAME to choose one."""
    variable = None
    if not path.exists() and ":" in path.name:
        file_name, _, variable = path.name.rpartition(":")
        path = path.with_name(file_name or path.name)
    if path.suffix.lower().startswith(_RECORDINGS):
        raise ValueError(f"{path} is a recording; `sefdm inspect --taps FILE` saves its channel")
    with path.open("rb") as file:
        data = file.read(_MAX_FILE_BYTES + 1)
    try:
        if len(data) > _MAX_FILE_BYTES:
            raise ValueError(f"a file of taps may have at most {_MAX_FILE_BYTES >> 20} MB")
        if not data:
            raise ValueError("the file is empty")
        load = _loader(data, path.suffix.lower())
        if load is None:
            if variable:
                raise ValueError(f"it is text, and so has no variable {variable!r}")
            return parse_text(data, is_response=is_response, has_layout=has_layout)
        workspace = _decoded(load, data)
        several = len(workspace.arrays) > 1
        if variable not in workspace.arrays:
            _join_parts(workspace.arrays)
        name = _choose(workspace, variable, path.name)
        others = _listed([other for other in workspace.arrays if other != name])
        remarks = [f"they are its array {name}" + f", and not {others}" * bool(others)] * several
        values = _as_channels(workspace.arrays[name])
        # Beside a response, a period is as likely to be a symbol's.
        return Table(values, remarks, sample_rate=_stated_rate(workspace, name, not is_response))
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from None


def _loader(data: bytes, suffix: str) -> Callable[[bytes], _matlab.Workspace] | None:
    """None for text."""
    if data.startswith(b"\x93NUMPY"):
        return lambda data: _matlab.Workspace({"array": np.load(io.BytesIO(data))})
    if data.startswith(b"PK\x03\x04") and suffix in (".npz", ".npy"):
        return lambda data: _matlab.Workspace(dict(np.load(io.BytesIO(data))))
    if data[_MAT_VERSION] in _MAT_7_3:
        return _load_mat_7_3
    if data[_MAT_VERSION] in _MAT_5 or (suffix == ".mat" and b"\0" in data[:4]):  # or version 4
        return lambda data: _matlab.load(io.BytesIO(data))
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        raise ValueError("it is a spreadsheet or an archive; save the taps as CSV")
    if data.startswith((b"# Created by Octave", b"Octave-1-", b"\x89HDF")):
        raise ValueError("it is in Octave's own format, or plain HDF5; write it with `save -v7`")
    if suffix in (".npy", ".npz"):
        raise ValueError("it lacks NumPy's header; write it with numpy.save, and not with tofile")
    return None


def _decoded(load: Callable[[bytes], _matlab.Workspace], data: bytes) -> _matlab.Workspace:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            return load(data)
    except ImportError:
        raise
    except Exception as error:  # the libraries raise many kinds for a damaged file
        if "allow_pickle" in str(error):
            raise ValueError("it holds Python objects; save one array of numbers") from None
        raise ValueError(f"the file is damaged or cut short ({error})") from None


def _load_mat_7_3(data: bytes) -> _matlab.Workspace:
    import h5py

    with h5py.File(io.BytesIO(data)) as file:
        workspace = _matlab.load_hdf5(file)
        for name, stored in workspace.arrays.items():
            if stored.size > MAX_VALUES:  # only its shape is needed, to refuse it
                workspace.arrays[name] = np.broadcast_to(0j, stored.shape[::-1])
                continue
            value = np.asarray(stored).T
            is_complex = value.dtype.names == ("real", "imag")
            workspace.arrays[name] = value["real"] + 1j * value["imag"] if is_complex else value
    return workspace


def _choose(workspace: _matlab.Workspace, wanted: str | None, file_name: str) -> str:
    sizes = {
        name: value.size
        for name, value in workspace.arrays.items()
        if isinstance(value, np.ndarray) and value.dtype.kind in "iufc" and value.size
    }
    if wanted in sizes:
        return str(wanted)
    if wanted and sizes:
        raise ValueError(f"it has no array {wanted!r}; it has {_listed(list(sizes))}")
    # A lone number is a setting if it stands beside an array, or has the name of a rate.
    names = [name for name, size in sizes.items() if size > 1]
    if not (names or workspace.has_objects):
        names = [name for name in sizes if not as_rate(name, 1, or_period=True)]
    if not names:
        raise ValueError(f"it holds no array of numbers{workspace.hint()}")
    if len(names) > 1:
        example = max(names, key=lambda name: workspace.arrays[name].dtype.kind == "c")
        has_cells = any(_matlab.plain_name(name).isdigit() for name in names)
        raise ValueError(
            f"it holds several arrays ({_listed(names)}); choose one, as in {file_name}:{example}"
            + ", or join the cell array's into a matrix with a channel in each row" * has_cells
        )
    return names[0]


def _listed(names: list[str]) -> str:
    return ", ".join(names[:_MOST_NAMED] + ["..."] * (len(names) > _MOST_NAMED))


def _stated_rate(workspace: _matlab.Workspace, chosen: str, or_period: bool) -> float | None:
    """A rate in the structure of the chosen array goes before any other, and periods go last."""
    owner = chosen.rpartition(".")[0]
    names = sorted(workspace.arrays, key=lambda name: name.rpartition(".")[0] != owner)
    for period, name in itertools.product((False, or_period), names):
        value = np.asarray(workspace.arrays[name])
        is_number = value.size == 1 and value.dtype.kind in "iuf"
        if is_number and (rate := as_rate(name, value.item(), or_period=period)):
            return rate
    return None


def _join_parts(arrays: dict[str, Any]) -> None:
    """Makes one array of two that are named as its real and imaginary parts."""
    real, imaginary = ([n for n in arrays if role_of(n) == role] for role in ("real", "imaginary"))
    if len(real) == len(imaginary) == 1:
        a, b = np.asarray(arrays[real[0]]), np.asarray(arrays[imaginary[0]])
        if a.shape == b.shape and {a.dtype.kind, b.dtype.kind} <= set("iuf"):
            del arrays[real[0]], arrays[imaginary[0]]
            arrays[f"{real[0]}+j*{imaginary[0]}"] = a + 1j * b


def _as_channels(array: NDArray[Any]) -> NDArray[Any]:
    """A row or a column is one channel, since MATLAB has no array of one dimension."""
    array = np.atleast_1d(array.squeeze())
    if array.ndim == 2 and 2 in array.shape and array.dtype.kind != "c":
        raise ValueError(
            f"its real array of shape {array.shape} could be real and imaginary parts, or several "
            "channels; save the taps as complex numbers, a channel a row"
        )
    return array
