# SPDX-License-Identifier: GPL-3.0-or-later
"""Turns what users pass into the arrays that the kernels take, or says what is wrong with it."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._waveform import Waveform

Samples = NDArray[np.complex64]


def require_waveform(w: object) -> Waveform:
    if not isinstance(w, Waveform):
        raise TypeError(f"w is {w!r}; it must be a sefdm.Waveform")
    return w


def as_complex(name: str, values: ArrayLike) -> Samples:
    """A contiguous complex64 array of any shape."""
    try:
        array = np.asarray(values)
    except ValueError as error:
        raise ValueError(f"{name} must be a regular array of numbers: {error}") from None
    if array.dtype.kind not in "biufc":
        raise ValueError(f"{name} must be a regular array of numbers, not of {array.dtype}")
    with np.errstate(over="ignore"):
        return np.require(array, np.complex64, ["C", "A"])


def as_vector(name: str, values: ArrayLike) -> Samples:
    array = np.atleast_1d(as_complex(name, values))
    if array.ndim != 1:
        raise ValueError(f"{name} has shape {array.shape}; it must have one dimension")
    return array


def as_rows(name: str, values: ArrayLike, width: int | None = None) -> Samples:
    """One symbol a row. A single symbol may be given as a vector."""
    array = as_complex(name, values)
    shape = array.shape
    if array.ndim == 1:
        array = array.reshape((1, -1) if array.size else (0, width or 1))
    if array.ndim != 2 or array.shape[1] == 0 or width not in (None, array.shape[1]):
        raise ValueError(f"{name} has shape {shape}; it must be (n, {width or 'length'})")
    return array
