# SPDX-License-Identifier: GPL-3.0-or-later
"""Reads a channel's taps from NumPy, MATLAB and text files. The content decides the format."""

from __future__ import annotations

import io
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._taps_text import parse_taps

_MAX_FILE_BYTES = 128 << 20
_RECORDINGS = (".sigmf", ".cf32", ".cfile", ".sc16", ".cs16", ".cu8", ".iq", ".wav")
_MAT_VERSION = slice(124, 128)  # the version and byte order that end a MAT-file's header
_MAT_5 = (b"\x00\x01IM", b"\x01\x00MI")
_MAT_7_3 = (b"\x00\x02IM", b"\x02\x00MI")
_MAT_NUMBERS = ("double", "single", "int", "uint")

Variables = dict[str, Any]


def read_taps(path: Path) -> NDArray[Any]:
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
            return parse_taps(data)
        return _as_channels(_choose(_decoded(load, data), variable, path.name))
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from None


def _loader(data: bytes, suffix: str) -> Callable[[bytes], Variables] | None:
    """None for text."""
    if data.startswith(b"\x93NUMPY"):
        return lambda data: {"array": np.load(io.BytesIO(data))}
    if data.startswith(b"PK\x03\x04") and suffix in (".npz", ".npy"):
        return lambda data: dict(np.load(io.BytesIO(data)))
    if data[_MAT_VERSION] in _MAT_7_3:
        return _load_mat_7_3
    if data[_MAT_VERSION] in _MAT_5 or (suffix == ".mat" and b"\0" in data[:4]):  # or version 4
        return _load_mat
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        raise ValueError("it is a spreadsheet or an archive; save the taps as CSV")
    if data.startswith((b"# Created by Octave", b"Octave-1-", b"\x89HDF")):
        raise ValueError("it is in Octave's own format, or plain HDF5; write it with `save -v7`")
    if suffix in (".npy", ".npz"):
        raise ValueError("it lacks NumPy's header; write it with numpy.save, and not with tofile")
    return None


def _decoded(load: Callable[[bytes], Variables], data: bytes) -> Variables:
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


def _load_mat(data: bytes) -> Variables:
    from scipy.io import loadmat

    def fields(name: str, value: Any) -> Variables:
        if isinstance(value, np.ndarray) and value.dtype.names and value.size == 1:  # a struct
            inner = (fields(f"{name}.{key}", value.flat[0][key]) for key in value.dtype.names)
            return {key: item for found in inner for key, item in found.items()}
        return {name: value.toarray() if hasattr(value, "toarray") else value}

    top = {name: value for name, value in loadmat(io.BytesIO(data)).items() if name[:2] != "__"}
    return {key: item for name, value in top.items() for key, item in fields(name, value).items()}


def _load_mat_7_3(data: bytes) -> Variables:
    import h5py

    variables = {}

    def visit(name: str, node: Any) -> None:
        kind = node.attrs.get("MATLAB_class", b"double")
        kind = kind.decode() if isinstance(kind, bytes) else kind
        if isinstance(node, h5py.Dataset) and name[0] != "#" and kind.startswith(_MAT_NUMBERS):
            value = np.asarray(node).T  # MATLAB stores columns first
            if value.dtype.names == ("real", "imag"):
                value = value["real"] + 1j * value["imag"]
            variables[name.replace("/", ".")] = value

    with h5py.File(io.BytesIO(data)) as file:
        file.visititems(visit)
    return variables


def _choose(variables: Variables, wanted: str | None, file_name: str) -> NDArray[Any]:
    arrays = {
        name: value
        for name, value in variables.items()
        if isinstance(value, np.ndarray) and value.dtype.kind in "iufc" and value.size
    }
    if not arrays:
        raise ValueError("it holds no array of numbers")
    if wanted:
        if wanted not in arrays:
            raise ValueError(f"it has no array {wanted!r}; it has {', '.join(arrays)}")
        return arrays[wanted]
    # A lone number beside an array is a setting, such as the sample rate.
    names = [name for name, value in arrays.items() if value.size > 1] or list(arrays)
    if len(names) > 1:
        raise ValueError(
            f"it holds several arrays ({', '.join(names)}); choose one, "
            f"as in {file_name}:{names[0]}"
        )
    return arrays[names[0]]


def _as_channels(array: NDArray[Any]) -> NDArray[Any]:
    """A row or a column is one channel, since MATLAB has no array of one dimension."""
    array = np.atleast_1d(array.squeeze())
    if array.ndim == 2 and 2 in array.shape and array.dtype.kind != "c":
        raise ValueError(
            f"its real array of shape {array.shape} could be real and imaginary parts, or several "
            "channels; save the taps as complex numbers, a channel a row"
        )
    return array
