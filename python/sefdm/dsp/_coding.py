# SPDX-License-Identifier: GPL-3.0-or-later
"""The frame's error-correcting codes, each with its interleaver."""

from __future__ import annotations

from bisect import bisect_left
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import _native
from ._scalars import as_name

_MAX_BITS = 1 << 24


def fec_encode(fec: str, bits: ArrayLike) -> NDArray[np.uint8]:
    """Bits to coded bits, one terminated block along the last axis."""
    fec, array = as_name("fec", fec), np.atleast_1d(bits)
    if array.shape[-1] > _MAX_BITS:
        raise ValueError(f"bits has {array.shape[-1]} a block; the most is {_MAX_BITS}")
    if not np.isin(array, (0, 1)).all():
        raise ValueError("bits must all be 0 or 1")
    return _restore(_native.fec_encode(fec, _blocks(array)), array)


def fec_decode(fec: str, llr: ArrayLike) -> NDArray[np.uint8]:
    """Log-likelihood ratios of any scale, positive for 1, to bits, along the last axis."""
    return _decode(fec, llr, soft=False)


def fec_extrinsic(fec: str, llr: ArrayLike, calibrated: bool = False) -> NDArray[np.float32]:
    """What the code says of each coded bit, given the ratios of all the others.

    The result has the shape and the scale of `llr`, and is always finite. Adding `llr` to it
    gives the coded bits' posterior ratios. `calibrated` promises that `llr` is in its true scale,
    and keeps the result from being overstated: a convolutional decoder is then log-MAP.
    """
    return _decode(fec, llr, soft=True, calibrated=bool(calibrated))


def _decode(fec: str, llr: ArrayLike, soft: bool, calibrated: bool = False) -> NDArray[Any]:
    fec, array = as_name("fec", fec), np.atleast_1d(llr)
    if array.dtype.kind not in "iuf":
        raise ValueError(f"llr must be an array of real numbers, not of {array.dtype}")
    length = array.shape[-1]
    count = bisect_left(range(_MAX_BITS), length, key=lambda n: _native.coded_len(fec, n))
    nearest = _native.coded_len(fec, count)
    if nearest != length:
        raise ValueError(f"llr has {length} a block, which {fec} never gives; {nearest} would do")
    with np.errstate(over="ignore"):
        blocks = _blocks(array).astype(np.float32, copy=False)
    bits, extrinsic = _native.fec_decode(fec, blocks, count, soft, calibrated)
    return _restore(extrinsic if soft else bits, array)


def _blocks(array: NDArray[np.generic]) -> NDArray[np.generic]:
    return array.reshape(int(np.prod(array.shape[:-1])), array.shape[-1])


def _restore(blocks: NDArray[Any], like: NDArray[np.generic]) -> NDArray[Any]:
    return blocks.reshape(*like.shape[:-1], blocks.shape[-1])
