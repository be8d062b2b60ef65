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


def fec_encode(fec: str, bits: ArrayLike, modulation: str = "qpsk") -> NDArray[np.uint8]:
    """Bits to coded bits, interleaved as in a frame. The last axis is one block, of any length.

    A `matched` code has a graph for each `modulation`, and an `ldpc` code orders its bits for it,
    as in a version 3 frame. The default gives the order of version 2 for every modulation.
    """
    fec, array = as_name("fec", fec), np.atleast_1d(bits)
    modulation = as_name("modulation", modulation)
    if array.shape[-1] > _MAX_BITS:
        raise ValueError(f"bits has {array.shape[-1]} a block; the most is {_MAX_BITS}")
    if not np.isin(array, (0, 1)).all():
        raise ValueError("bits must all be 0 or 1")
    return _restore(_native.fec_encode(fec, modulation, _blocks(array)), array)


def fec_decode(fec: str, llr: ArrayLike, modulation: str = "qpsk") -> NDArray[np.uint8]:
    """Log-likelihood ratios, log(P(1) / P(0)), to bits, along the last axis.

    - The number of bits follows from the length of a row. A length that the code never gives
      raises a ValueError.
    - The ratios may have any scale. An LDPC decoder takes the scale at which the block would be
      barely decodable, so a wrong estimate of the noise costs nothing.
    - NaN counts as 0. A ratio above 16 to 32 times the block's median is clipped there, so huge
      values can mark known bits. Use infinity if more than half of a block is known, since that
      does not count towards the median.
    - Ratios are rounded to 10 bits and decoded in integers, so a block decodes alike on every CPU.

    A convolutional code is decoded by Viterbi's algorithm, and an LDPC code by up to 50 passes of
    layered belief propagation. `modulation` is as in `fec_encode`.
    """
    return _decode(fec, modulation, llr, soft=False)


def fec_extrinsic(
    fec: str, llr: ArrayLike, calibrated: bool = False, modulation: str = "qpsk"
) -> NDArray[np.float32]:
    """What the code says of each coded bit, given the ratios of all the others.

    `llr` and `modulation` are as in `fec_decode`. The result has the shape and the scale of `llr`,
    and is always finite. Adding `llr` to it gives the coded bits' posterior ratios.

    By default the result is overstated: a convolutional decoder is max-log BCJR, and an LDPC
    decoder assumes that the block is barely decodable. `calibrated` promises that `llr` is in its
    true scale, and then the result is too. A convolutional decoder is then log-MAP, and slower.

    A code block of 38.212 that satisfies its checks but not its CRC gives ratios of 0.
    """
    return _decode(fec, modulation, llr, soft=True, calibrated=bool(calibrated))


def _decode(
    fec: str, modulation: str, llr: ArrayLike, soft: bool, calibrated: bool = False
) -> NDArray[Any]:
    fec, array = as_name("fec", fec), np.atleast_1d(llr)
    modulation = as_name("modulation", modulation)
    if array.dtype.kind not in "iuf":
        raise ValueError(f"llr must be an array of real numbers, not of {array.dtype}")
    length = array.shape[-1]
    count = bisect_left(range(_MAX_BITS), length, key=lambda n: _native.coded_len(fec, n))
    nearest = _native.coded_len(fec, count)
    if nearest != length:
        raise ValueError(f"llr has {length} a block, which {fec} never gives; {nearest} would do")
    with np.errstate(over="ignore"):
        blocks = _blocks(array).astype(np.float32, copy=False)
    bits, extrinsic = _native.fec_decode(fec, modulation, blocks, count, soft, calibrated)
    return _restore(extrinsic if soft else bits, array)


def _blocks(array: NDArray[np.generic]) -> NDArray[np.generic]:
    return array.reshape(int(np.prod(array.shape[:-1])), array.shape[-1])


def _restore(blocks: NDArray[Any], like: NDArray[np.generic]) -> NDArray[Any]:
    return blocks.reshape(*like.shape[:-1], blocks.shape[-1])
