# SPDX-License-Identifier: GPL-3.0-or-later
"""Turns what the receiver observes into y = matrix @ s + white noise.

The receiver reduces a symbol's samples to z = G s + coloured noise, where G = A^H A. With the
Hermitian square root of G as the matrix, y = matrix^-1 z has white noise and loses nothing. Unlike
other factors of G, that root is unique, and row k of it still belongs to subcarrier k.
"""

from __future__ import annotations

import zlib

import numpy as np
from numpy.typing import NDArray

Complex = NDArray[np.complex128]

# z is single precision, and its rounding grows as it is divided by a small gain. A direction is
# kept while that rounding, of about this variance, stays a thousand times below the noise.
_ROUNDING_VAR = 1e-13
_ROUNDING_SHARE = 1e-3
_ALWAYS_KEPT = 1e-6  # of the largest eigenvalue, however weak the noise


def white_noise(random: np.random.Generator, shape: tuple[int, ...], variance: float) -> Complex:
    parts = random.standard_normal((*shape, 2)) * np.sqrt(variance / 2)
    return parts.view(complex)[..., 0]


class Whitening:
    """`gram` is G, or a vector of its diagonal where G has nothing else."""

    def __init__(self, gram: Complex, noise_var: float) -> None:
        self.noise_var = noise_var
        if gram.ndim == 1:
            values, vectors = gram.real, np.eye(len(gram), dtype=complex)
            kept = values > 0
        else:
            values, vectors = np.linalg.eigh(gram)
            peak = values[-1]
            audible = _ROUNDING_VAR * peak**2 / (_ROUNDING_SHARE * max(noise_var, 1e-30))
            # A negative eigenvalue shows how far G itself has been rounded.
            kept = values > max(min(audible, _ALWAYS_KEPT * peak), -10 * values[0], 0)
        gains, strong = np.sqrt(values[kept]), vectors[:, kept]
        self.matrix: Complex = strong * gains @ strong.conj().T
        self._inverse = strong / gains @ strong.conj().T
        self._empty = vectors[:, ~kept]

    def apply(self, z: NDArray[np.complex64]) -> Complex:
        """z to y, a symbol a row."""
        y = z @ self._inverse.T
        if self._empty.size:
            # Strong compression leaves directions with no signal. z has no noise there either, so
            # they get some, which depends on z alone.
            random = np.random.default_rng(zlib.crc32(z.tobytes()))
            y += white_noise(random, (len(z), self._empty.shape[1]), self.noise_var) @ self._empty.T
        return y
