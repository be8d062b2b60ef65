# SPDX-License-Identifier: GPL-3.0-or-later
"""Bits to points, points to samples, guards, and the way back."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._names import canonical
from .._waveform import Waveform

Array = NDArray[np.complex128]

_DEPTHS = {"bpsk": 1, "qpsk": 2, "16qam": 4, "64qam": 6, "256qam": 8}


def rows(values: ArrayLike) -> Array:
    return np.atleast_2d(np.asarray(values, complex))


def labels(modulation: str) -> NDArray[np.uint8]:
    """Row m holds the bits of the number m, most significant first."""
    depth = _DEPTHS[canonical("modulation", modulation)]
    return (np.arange(2**depth)[:, None] >> np.arange(depth)[::-1] & 1).astype(np.uint8)


def constellation(modulation: str) -> Array:
    """The points of 3GPP TS 38.211 section 5.1, with BPSK real. Point m carries the bits of m."""
    signs = 1 - 2.0 * labels(modulation)

    def level(s: NDArray[np.floating]) -> NDArray[np.floating]:
        # s0 (4 - s1 (2 - s2)) for three bits an axis, and likewise for more or fewer.
        count = s.shape[1]
        return s[:, 0] * (2 ** (count - 1) - level(s[:, 1:])) if count else np.zeros(len(s))

    points = level(signs[:, 0::2]) + 1j * level(signs[:, 1::2])
    return points / np.sqrt(np.mean(abs(points) ** 2))


def map_bits(modulation: str, bits: ArrayLike) -> Array:
    """Bits to points, along the last axis."""
    depth = labels(modulation).shape[1]
    groups = np.reshape(bits, (*np.shape(bits)[:-1], -1, depth))
    return constellation(modulation)[groups @ 2 ** np.arange(depth)[::-1]]


def _nearest(modulation: str, values: ArrayLike) -> NDArray[np.intp]:
    return np.argmin(abs(np.asarray(values)[..., None] - constellation(modulation)), axis=-1)


def nearest_points(modulation: str, values: ArrayLike) -> Array:
    """The constellation point nearest to each value."""
    return constellation(modulation)[_nearest(modulation, values)]


def slice_bits(modulation: str, values: ArrayLike) -> NDArray[np.uint8]:
    """The bits of the nearest points, along the last axis."""
    return labels(modulation)[_nearest(modulation, values)].reshape(*np.shape(values)[:-1], -1)


def carrier_matrix(w: Waveform, length: int | None = None) -> Array:
    """Phi[k, i] = exp(2j pi n_i k / V) / sqrt(Q), for Q rows or `length`.

    The bins n_i are centred on 0, and skip the `dc_gap` in the middle.
    """
    k = np.arange(w.symbol_len if length is None else length)
    n = np.arange(w.subcarriers) - w.subcarriers // 2
    n += np.where(n < 0, 0, w.dc_gap) - w.dc_gap // 2
    return np.exp(2j * np.pi * np.outer(k, n) / w.dft_len) / np.sqrt(w.symbol_len)


def correlation_matrix(w: Waveform) -> Array:
    """Gamma = Phi^H Phi: how much of each subcarrier the others' correlators pick up."""
    phi = carrier_matrix(w)
    return phi.conj().T @ phi


def modulate(w: Waveform, symbols: ArrayLike) -> Array:
    """x = Phi s ([ZP] eq. 1): (n, N) to (n, Q)."""
    return rows(symbols) @ carrier_matrix(w).T


def demodulate(w: Waveform, blocks: ArrayLike) -> Array:
    """r = Phi^H y, with Phi continued to the length of y: (n, any length) to (n, N)."""
    y = rows(blocks)
    return y @ carrier_matrix(w, y.shape[1]).conj()


def insert_guard(w: Waveform, blocks: ArrayLike) -> Array:
    """(n, Q) to (n, symbol period): the symbol's end copied in front, zeros behind, or nothing."""
    x = rows(blocks)
    if w.guard == "cp":
        return np.hstack([x[:, w.symbol_len - w.guard_len :], x])
    if w.guard == "zp":
        return np.hstack([x, np.zeros((len(x), w.guard_len))])
    return x


def remove_guard(w: Waveform, periods: ArrayLike) -> Array:
    """(n, symbol period) to (n, Q)."""
    start = w.guard_len if w.guard == "cp" else 0
    return rows(periods)[:, start : start + w.symbol_len]


def fold(blocks: ArrayLike, size: int, start: int = 0) -> Array:
    """Adds column k, which stands for time start + k, onto column (start + k) mod size."""
    y = rows(blocks)
    folded = np.zeros((len(y), size), complex)
    for k in range(y.shape[1]):
        folded[:, (start + k) % size] += y[:, k]
    return folded


def overlap_add(w: Waveform, periods: ArrayLike) -> Array:
    """(n, any length) to (n, V): pads with zeros, and adds what lies past V onto the start."""
    return fold(periods, w.dft_len)
