# SPDX-License-Identifier: GPL-3.0-or-later
"""Iterative detection and decoding of y = A s + white noise, by expectation propagation.

Three parts each know one thing about the points s: the linear step knows A, the demapper the
constellation, and the decoder the code. They take turns. Each passes on only what it added to what
it was told, which is called extrinsic, so that no evidence is counted twice.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._coding import Ratios, bcjr, sent_order
from ._modulation import Array, constellation, labels, rows

Variances = NDArray[np.float64]

#: The share of a new prior in its mix with the old one, which keeps the loop from swinging.
_DAMPING = 0.7
#: Keeps the next prior's variance positive and bounded when the demapper has added little.
_MOST_UNEXPLAINED = 0.9
#: Keeps the prior invertible once every point is certain.
_LEAST_VARIANCE = 1e-9


def linear_extrinsic(
    matrix: ArrayLike, y: ArrayLike, noise_var: float, mean: ArrayLike = 0, variance: float = 1
) -> tuple[Array, Variances]:
    """What y says of each point, if all the others are Gaussian with this mean and variance.

    Returns unbiased estimates, a symbol a row, and the variance of each column's error.
    """
    a, prior_pull = rows(matrix), np.asarray(mean) / variance
    covariance = np.linalg.inv(a.conj().T @ a / noise_var + np.eye(a.shape[1]) / variance)
    posterior = (rows(y) @ a.conj() / noise_var + prior_pull) @ covariance.T
    posterior_var = covariance.diagonal().real
    # Dividing one Gaussian by another subtracts their precisions.
    error_var = 1 / (1 / posterior_var - 1 / variance)
    return error_var * (posterior / posterior_var - prior_pull), error_var


def _log_weights(
    modulation: str, estimates: ArrayLike, variance: ArrayLike, prior: ArrayLike | None
) -> Ratios:
    """The log-probability of each constellation point, but for a constant: (n, N, points)."""
    x, bits = rows(estimates), labels(modulation)
    distance = abs(x[..., None] - constellation(modulation)) ** 2
    weights = -distance / np.asarray(variance)[..., None]
    return weights if prior is None else weights + np.reshape(prior, (*x.shape, -1)) @ bits.T


def soft_demap(
    modulation: str, estimates: ArrayLike, variance: ArrayLike, prior: ArrayLike | None = None
) -> Ratios:
    """Exact extrinsic ratios, (n, N * bits), from estimates (n, N) with Gaussian errors."""
    from scipy.special import logsumexp  # slow to import, and rarely needed

    weights = _log_weights(modulation, estimates, variance, prior)
    ratios = [
        logsumexp(weights[..., bit == 1], axis=-1) - logsumexp(weights[..., bit == 0], axis=-1)
        for bit in labels(modulation).T
    ]
    posterior = np.stack(ratios, axis=-1).reshape(len(weights), -1)
    return posterior if prior is None else posterior - np.reshape(prior, posterior.shape)


def soft_points(
    modulation: str, estimates: ArrayLike, variance: ArrayLike, prior: ArrayLike | None = None
) -> tuple[Array, Variances]:
    """Each point's posterior mean and variance, from its estimate and its bits' prior ratios."""
    from scipy.special import softmax  # slow to import, and rarely needed

    points = constellation(modulation)
    chance = softmax(_log_weights(modulation, estimates, variance, prior), axis=-1)
    mean = chance @ points
    return mean, (chance * abs(points - mean[..., None]) ** 2).sum(axis=-1)


def iterate(
    matrix: ArrayLike,
    y: ArrayLike,
    noise_var: float,
    modulation: str,
    fec: str,
    count: int,
    rounds: int = 40,
) -> Iterator[NDArray[np.uint8]]:
    """Yields the decoded bits of one frame after each round. A receiver stops at a good CRC.

    `y` has a symbol a row. They carry `count` bits through a convolutional code, and whatever
    fills the last symbol after those is taken as unknown.
    """
    shape = len(rows(y)), rows(matrix).shape[1]
    sent = len(sent_order(fec, count))
    from_code = np.zeros(shape[0] * shape[1] * labels(modulation).shape[1])
    if sent > len(from_code):
        raise ValueError(f"y holds {len(from_code)} coded bits; {count} bits need {sent}")
    mean, variance = np.zeros(shape, complex), 1.0

    for _ in range(rounds):
        estimates, error_var = linear_extrinsic(matrix, y, noise_var, mean, variance)
        llr = soft_demap(modulation, estimates, error_var, from_code).ravel()
        bits, extrinsic = bcjr(fec, llr[:sent], count, calibrated=True)
        yield bits

        # A very short block has bits that are always 0, whose ratios are infinite.
        from_code[:sent] = np.nan_to_num(extrinsic, neginf=-1e3)
        points, point_var = soft_points(modulation, estimates, error_var, from_code)
        # Take the linear step's own estimates out of the points, with one weight for the frame.
        weight = min(np.mean(point_var / error_var), _MOST_UNEXPLAINED)
        new_mean = (points - weight * estimates) / (1 - weight)
        new_variance = max(point_var.mean() / (1 - weight), _LEAST_VARIANCE)
        mean = _DAMPING * new_mean + (1 - _DAMPING) * mean
        variance = _DAMPING * new_variance + (1 - _DAMPING) * variance
