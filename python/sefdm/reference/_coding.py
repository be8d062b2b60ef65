# SPDX-License-Identifier: GPL-3.0-or-later
"""Soft decoding of the convolutional codes. Log-likelihood ratios are positive for 1."""

from __future__ import annotations

import functools

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._names import canonical

Ratios = NDArray[np.float64]

_TAIL = 6
#: 133 and 171 in octal, the newest input first.
_GENERATORS = np.array([[1, 0, 1, 1, 0, 1, 1], [1, 1, 1, 1, 0, 0, 1]])
#: Which of A0 B0 A1 B1 A2 B2 each code sends.
_KEPT = {"conv-1/2": (0, 1, 2, 3, 4, 5), "conv-3/4": (0, 1, 2, 5)}

# A branch of the trellis is the seven inputs in the encoder's register, with the newest in bit 0.
_BRANCHES = np.arange(128)
_FROM, _TO = _BRANCHES >> 1, _BRANCHES & 63
_SENT = (_BRANCHES[:, None] >> np.arange(7) & 1) @ _GENERATORS.T % 2


@functools.lru_cache(maxsize=4)
def sent_order(fec: str, count: int) -> tuple[int, ...]:
    """Where each transmitted bit of a block of `count` stands in A0 B0 A1 B1 ..."""
    kept = _KEPT.get(canonical("fec", fec))
    if kept is None:
        raise ValueError(f"fec is {fec!r}; the reference decodes only {' and '.join(_KEPT)}")
    order = [i for i in range(2 * (count + _TAIL)) if i % 6 in kept]
    state = 1
    for i in range(1, len(order)):
        state = (1664525 * state + 1013904223) % 2**32
        j = state * (i + 1) >> 32
        order[i], order[j] = order[j], order[i]
    return tuple(order)


def bcjr(
    fec: str, llr: ArrayLike, count: int, calibrated: bool = False
) -> tuple[NDArray[np.uint8], Ratios]:
    """BCJR on one block: its `count` likeliest bits, and the extrinsic ratios of `llr`.

    A path's score is the sum of the ratios of the ones that it sends. A bit's posterior ratio is
    the best score with that bit 1, less the best with it 0: this is max-log. If `llr` is in its
    true scale, `calibrated` adds up the paths' probabilities instead, which is exact (log-MAP).
    """
    order, ratios = list(sent_order(fec, count)), np.asarray(llr, float)
    if ratios.shape != (len(order),):
        raise ValueError(f"llr has shape {ratios.shape}; {count} bits need ({len(order)},)")
    merge = np.logaddexp if calibrated else np.maximum
    steps = count + _TAIL
    stream = np.zeros(2 * steps)
    stream[order] = ratios
    gain = stream.reshape(steps, 2) @ _SENT.T

    # The merged score of the paths from the start to each state, and from each state to the end.
    forward, backward = np.full((2, steps + 1, 64), -np.inf)
    forward[0, 0] = backward[steps, 0] = 0
    for k in range(steps):
        scores = forward[k][_FROM] + gain[k]
        forward[k + 1] = merge(scores[:64], scores[64:])
    for k in reversed(range(steps)):
        scores = gain[k] + backward[k + 1][_TO]
        backward[k] = merge(scores[0::2], scores[1::2])
    through = forward[:-1, _FROM] + gain + backward[1:, _TO]

    def posterior(bit: NDArray[np.integer]) -> Ratios:
        return merge.reduce(through[:, bit == 1], 1) - merge.reduce(through[:, bit == 0], 1)

    coded = np.column_stack([posterior(bit) for bit in _SENT.T]).ravel()
    return (posterior(_BRANCHES & 1)[:count] > 0).astype(np.uint8), coded[order] - ratios
