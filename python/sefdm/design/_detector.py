# SPDX-License-Identifier: GPL-3.0-or-later
"""The state evolution of the receiver's detector: one round of it, without any samples.

The detector believes each point to within a variance v. After taking those beliefs off, its linear
step sees point i at an SNR of rho = 1 / p - 1 / v, where p is entry (i, i) of (G / n0 + 1 / v)^-1.
The demapper then gives each bit of an axis, or level, some information. With the decoder's help
it leaves the point a variance q, and the next v is q / (1 - q rho).

The decoder's help is modelled as knowing a bit outright, as often as its information says. So all
that is needed is a table for each set of levels that are known.
"""

from __future__ import annotations

import functools

import numpy as np
from numpy.typing import NDArray

from .. import reference
from ._information import Values, rounded

#: The loop's own: the share of each new variance that it takes.
_DAMPING = 0.75
_SNRS = np.geomspace(1e-3, 1e5, 161)
#: The tables over v have equal steps in its square root.
_ROOTS = np.linspace(1e-3, 1, 100)


def axis_levels(modulation: str) -> int:
    """The bits on one axis of a point."""
    return max(int(np.log2(len(reference.constellation(modulation)))) // 2, 1)


@functools.cache
def _demapper(levels: int) -> Values:
    """[known set, quantity, SNR]: an axis's variance, and then each level's extrinsic doubt."""
    from scipy.special import xlogy

    bits = np.arange(2**levels)[:, None] >> np.arange(levels) & 1
    points = reference.map_bits(f"{4**levels}qam", bits.repeat(2, axis=1)).real.ravel() * 2**0.5
    noise = np.linspace(-6, 6, 49)
    chances = np.exp(-(noise**2) / 2) / np.exp(-(noise**2) / 2).sum()
    # [SNR, noise, sent, guessed]
    gaps = np.sqrt(_SNRS)[:, None, None, None] * (points[:, None] - points) + noise[:, None, None]
    likelihoods = np.exp(-(gaps**2) / 2)
    differences = np.arange(2**levels)[:, None] ^ np.arange(2**levels)

    variances, entropies = [], []
    for known in range(2**levels):
        posterior = likelihoods * (differences & known == 0)
        posterior /= posterior.sum(axis=-1, keepdims=True)
        variances.append(((posterior @ points - points) ** 2).mean(axis=-1) @ chances)
        ones = np.clip(posterior @ bits, 0, 1)
        entropy = -(xlogy(ones, ones) + xlogy(1 - ones, 1 - ones)) / np.log(2)
        entropies.append(chances @ entropy.mean(axis=2))
    return np.array(
        [
            [variances[known], *(entropies[known & ~(1 << k)][:, k] for k in range(levels))]
            for known in range(2**levels)
        ]
    )


class Detector:
    """The detector for one constellation and one G, whose mean diagonal is 1.

    The beliefs are taken to have `margin` times the variance that the analysis gives them.
    """

    def __init__(self, modulation: str, gram: NDArray[np.complex128], margin: float = 1) -> None:
        self._margin = margin
        self.levels = axis_levels(modulation)
        # BPSK is one axis of QPSK, with twice the energy, and meets only the real part of G.
        self._axes = 1 if modulation == "bpsk" else 2
        eigenvalues, vectors = np.linalg.eigh(gram.real if self._axes == 1 else gram)
        self._eigenvalues, self._shares = np.maximum(eigenvalues, 0), abs(vectors) ** 2
        self._tables: dict[float, Values] = {}

    def _table(self, bit_snr_db: float) -> Values:
        """[root of v, known set, quantity]: the means over the points of q rho, q and doubts."""
        if bit_snr_db not in self._tables:
            noise_var = 1 / (2 * self.levels * 10 ** (bit_snr_db / 10))
            v = self._margin * _ROOTS[:, None] ** 2
            rho = 1 / ((1 / (self._eigenvalues / noise_var + 1 / v)) @ self._shares.T) - 1 / v
            place = np.interp(np.log(np.maximum(rho, 1e-9)), np.log(_SNRS), np.arange(len(_SNRS)))
            each = _between(_demapper(self.levels).transpose(2, 0, 1), place)
            owed = each[..., :1] * rho[..., None, None]
            self._tables[bit_snr_db] = rounded(np.concatenate([owed, each], axis=-1).mean(axis=1))
        return self._tables[bit_snr_db]

    def doubts(self, bit_snr_db: float, v: Values, prior_doubts: Values) -> Values:
        """[candidate, level]: what the demapper leaves, at this energy of a coded bit over N0."""
        return self._expected(bit_snr_db, v, prior_doubts)[:, 2:]

    def next_variance(self, bit_snr_db: float, v: Values, prior_doubts: Values) -> Values:
        """Each candidate's v for the next round."""
        owed, q = self._expected(bit_snr_db, v, prior_doubts).T[:2]
        return v + _DAMPING * (q / (1 - owed) - v)

    def _expected(self, bit_snr_db: float, v: Values, prior_doubts: Values) -> Values:
        chances = np.ones((len(v), 1))
        for unknown in prior_doubts.T[:, :, None]:
            chances = np.hstack([chances * unknown, chances * (1 - unknown)])
        place = np.interp(np.sqrt(v), _ROOTS, np.arange(len(_ROOTS)))
        return np.einsum("cs,csq->cq", chances, _between(self._table(bit_snr_db), place))


def _between(table: Values, place: Values) -> Values:
    """Interpolates between the matrices table[i] and table[i + 1]."""
    below = np.minimum(place.astype(int), len(table) - 2)
    low, high = table.take(below, axis=0), table.take(below + 1, axis=0)
    return low + (place - below)[..., None, None] * (high - low)
