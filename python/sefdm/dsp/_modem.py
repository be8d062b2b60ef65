# SPDX-License-Identifier: GPL-3.0-or-later
"""Bits to points to samples, and back."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import _native
from .._waveform import Waveform
from ._arrays import Samples, as_complex, as_rows, require_waveform


def map_bits(modulation: str, bits: ArrayLike) -> Samples:
    """Bits to constellation points, along the last axis."""
    array = np.atleast_1d(bits)
    depth = _native.bits_per_point(modulation)
    if not np.isin(array, (0, 1)).all():
        raise ValueError("bits must all be 0 or 1")
    if array.shape[-1] % depth:
        raise ValueError(f"bits has {array.shape[-1]} a row; {modulation} takes {depth} a point")
    points = _native.map_bits(modulation, array)
    return points.reshape(*array.shape[:-1], array.shape[-1] // depth)


def slice_bits(modulation: str, values: ArrayLike) -> NDArray[np.uint8]:
    """The bits of the nearest constellation points, along the last axis."""
    array = np.atleast_1d(as_complex("values", values))
    depth = _native.bits_per_point(modulation)
    return _native.slice_bits(modulation, array).reshape(*array.shape[:-1], array.shape[-1] * depth)


def modulate(w: Waveform, symbols: ArrayLike) -> Samples:
    """(n, N) points to (n, Q) samples, with no guard."""
    return _native.modulate(w, as_rows("symbols", symbols, require_waveform(w).subcarriers))


def demodulate(w: Waveform, blocks: ArrayLike) -> Samples:
    """(n, any length) samples to (n, N) correlator outputs. Samples past V fold onto the start."""
    return _native.demodulate(require_waveform(w), as_rows("blocks", blocks))


def pilot(w: Waveform) -> Samples:
    """The N points of the frame's pilot symbol."""
    return _native.pilot(require_waveform(w))


def preamble(w: Waveform) -> Samples:
    """The two identical halves of the frame's preamble, for `Synchronizer`."""
    return _native.preamble(require_waveform(w))
