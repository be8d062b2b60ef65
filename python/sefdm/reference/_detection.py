# SPDX-License-Identifier: GPL-3.0-or-later
"""Finds s in y = A s + white noise. `matrix` is A, and each row of `y` is one observation."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._modulation import Array, constellation, labels, map_bits, nearest_points, rows

_MAX_BITS = 24


def whiten(gram: ArrayLike, values: ArrayLike) -> tuple[Array, Array]:
    """(A, y) with white noise, from values = G s + noise whose covariance is proportional to G.

    This is the form that the one-tap receiver leaves, with G = Gamma.
    """
    a = np.linalg.cholesky(rows(gram)).conj().T
    return a, np.linalg.solve(a.conj().T, rows(values).T).T


def _candidates(a: Array, modulation: str) -> tuple[NDArray[np.uint8], Array, Array]:
    """Every symbol that could have been sent: its bits, its points s, and A s."""
    count = a.shape[1] * labels(modulation).shape[1]
    if count > _MAX_BITS:
        raise ValueError(f"a symbol has {count} bits; brute force can try at most {_MAX_BITS}")
    bits = np.indices((2,) * count, np.uint8).reshape(count, -1).T
    points = map_bits(modulation, bits)
    return bits, points, points @ a.T


def brute_force(matrix: ArrayLike, y: ArrayLike, modulation: str = "qpsk") -> Array:
    """Maximum likelihood: the s with the least |y - A s|, found by trying them all."""
    _, points, images = _candidates(rows(matrix), modulation)
    return points[[np.linalg.norm(images - row, axis=1).argmin() for row in rows(y)]]


def brute_force_llr(
    matrix: ArrayLike,
    y: ArrayLike,
    noise_var: float,
    modulation: str = "qpsk",
    prior: ArrayLike | None = None,
) -> NDArray[np.float64]:
    """Max-log likelihood ratios, positive for 1: the best s with a bit 0 against that with a 1.

    With `prior` ratios, shaped like the result, each bit's own prior is left out of its ratio.
    """
    bits, _, images = _candidates(rows(matrix), modulation)
    ratios = []
    priors = np.zeros((len(rows(y)), bits.shape[1])) if prior is None else np.atleast_2d(prior)
    for row, known in zip(rows(y), priors, strict=True):
        cost = np.linalg.norm(images - row, axis=1) ** 2 / noise_var - bits @ known
        ratios.append([cost[bit == 0].min() - cost[bit == 1].min() for bit in bits.T])
    return np.array(ratios) - priors


def linear_detect(
    matrix: ArrayLike,
    y: ArrayLike,
    noise_var: float,
    modulation: str = "qpsk",
    method: str = "mmse",
) -> Array:
    """The points nearest to W y, where W is the `matched`, `zf` or `mmse` filter with unit gain."""
    a, observed = rows(matrix), rows(y)
    if not constellation(modulation).imag.any():
        # Real points: I and Q are two real observations, each with half the noise.
        a, observed = np.vstack([a.real, a.imag]), np.hstack([observed.real, observed.imag])
        noise_var /= 2
    if method == "matched":
        weights = a.conj().T
    elif method == "zf":
        weights = np.linalg.pinv(a)
    elif method == "mmse":
        weights = np.linalg.solve(a.conj().T @ a + noise_var * np.eye(a.shape[1]), a.conj().T)
    else:
        raise ValueError(f"method is {method!r}; it must be one of matched, zf, mmse")
    return nearest_points(modulation, observed @ weights.T / np.diag(weights @ a))
