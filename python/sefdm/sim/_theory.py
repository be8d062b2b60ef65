# SPDX-License-Identifier: GPL-3.0-or-later
"""Closed-form error rates of uncoded OFDM."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import _native


def _terms(bits: int) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """(c, g) of BER = sum of c Q(sqrt(2 g Eb/N0)) for Gray-coded square QAM (Cho and Yoon)."""
    if bits == 1:
        return np.ones(1), np.ones(1)
    levels = 2 ** (bits // 2)
    weights = np.zeros(levels - 1)
    for k in range(bits // 2):
        for i in range(levels - levels // 2 ** (k + 1)):
            sign = (-1) ** (i * 2**k // levels)
            weights[i] += sign * (2**k - (i * 2**k + levels // 2) // levels)
    distances = 2 * np.arange(levels - 1) + 1.0
    return weights * 4 / (levels * bits), distances**2 * 1.5 * bits / (levels**2 - 1)


def theory_ber(
    modulation: str, ebn0_db: ArrayLike, k_factor_db: float = np.inf
) -> NDArray[np.float64]:
    """The bit error rate of uncoded OFDM with a known channel.

    Each subcarrier is Rician with `k_factor_db`: `inf` is AWGN and `-inf` is Rayleigh fading.
    """
    from scipy.special import erfc

    weights, gains = _terms(_native.bits_per_point(modulation))
    snr = np.multiply.outer(10 ** (np.asarray(ebn0_db, float) / 10), gains)
    k = 10 ** (k_factor_db / 10)
    if np.isinf(k):
        return erfc(np.sqrt(snr)) / 2 @ weights
    # Craig's form of Q, averaged through the Rician moment generating function.
    s = np.divide.outer(snr, np.sin((np.arange(256) + 0.5) * np.pi / 512) ** 2)
    return np.mean((1 + k) / (1 + k + s) * np.exp(-k * s / (1 + k + s)), axis=-1) / 2 @ weights
