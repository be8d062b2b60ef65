# SPDX-License-Identifier: GPL-3.0-or-later
"""Protograph EXIT analysis inside the detector's state evolution, for many candidates at once."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ._detector import Detector
from ._information import CERTAIN, Values, doubt, dual, error_rate, mean_with_doubt

#: The decoder's passes between two turns of the detector.
PASSES = 2
#: The loop has converged when the information bits are wrong less often than this.
CONVERGED = 1e-5


class Protographs(NamedTuple):
    """Candidates of one size, along the first axis."""

    #: [candidate, row, column]: whether the row checks the column. Information columns are first.
    edges: NDArray[np.bool_]
    #: [candidate, column]: its turn to take places in the frame, which go from surest to weakest.
    ranks: NDArray[np.intp]

    def take(self, chosen: NDArray[np.intp]) -> Protographs:
        return Protographs(self.edges[chosen], self.ranks[chosen])


def _layers(edges: NDArray[np.bool_]) -> list[NDArray[np.intp]]:
    """The rows from the shortest, as the decoder takes them. Each is [edge, candidate].

    An entry is a place in a flat array of [candidate, column], with one spare column. That stands
    for a bit that is known, and fills up the rows that are shorter than another candidate's.
    """
    count, _, columns = edges.shape
    order = np.argsort(edges.sum(axis=2), axis=1, kind="stable")
    checked = np.where(edges, np.arange(columns, dtype=np.int16), np.int16(columns))
    checked = np.sort(checked[np.arange(count)[:, None], order], axis=2).transpose(1, 2, 0)
    starts = (columns + 1) * np.arange(count)
    return [np.ascontiguousarray(row[(row < columns).any(axis=1)] + starts) for row in checked]


def _level_shares(ranks: NDArray[np.intp], levels: int) -> Values:
    """[candidate, column, level]: how much of the column lies on that level."""
    columns = ranks.shape[1]
    level_of_part = np.arange(columns * levels).reshape(columns, levels) // columns
    return (level_of_part[..., None] == np.arange(levels)).mean(axis=1)[ranks]


def error_rates(graphs: Protographs, detector: Detector, ebn0_db: float, rounds: int) -> Values:
    """Each candidate's rate of wrong information bits after these rounds, in an endless frame."""
    count, rows, columns = graphs.edges.shape
    bit_snr_db = ebn0_db + 10 * np.log10(1 - rows / columns)
    layers, shares = _layers(graphs.edges), _level_shares(graphs.ranks, detector.levels)
    # Every message is the mean of a Gaussian ratio.
    from_checks = [np.zeros(layer.shape) for layer in layers]
    posterior = np.full((count, columns + 1), 10 * CERTAIN)
    extrinsic = np.zeros((count, columns))
    v, prior_doubts = np.ones(count), np.ones((count, detector.levels))

    flat = posterior.reshape(-1)
    for _ in range(rounds):
        doubts = detector.doubts(bit_snr_db, v, prior_doubts)
        from_detector = mean_with_doubt((shares @ doubts[:, :, None])[:, :, 0])
        posterior[:, :columns] = from_detector + extrinsic
        for k in [*range(rows)] * PASSES:
            from_bits = flat.take(layers[k], mode="clip") - from_checks[k]
            duals = dual(from_bits)
            from_checks[k] = dual(duals.sum(axis=0) - duals)
            flat[layers[k]] = from_bits + from_checks[k]
        extrinsic = posterior[:, :columns] - from_detector
        prior_doubts = (doubt(extrinsic)[:, None] @ shares)[:, 0] * detector.levels / columns
        v = detector.next_variance(bit_snr_db, v, prior_doubts)
    return error_rate(posterior)[:, : columns - rows].mean(axis=1)


def threshold_db(graph: Protographs, detector: Detector, rounds: int) -> float:
    """The least Eb/N0 at which the one candidate converges, to 0.01 dB, or infinity."""
    low, high = -200, 4000  # in hundredths of a decibel
    if error_rates(graph, detector, high / 100, rounds)[0] > CONVERGED:
        return np.inf
    while high - low > 1:
        middle = (low + high) // 2
        converges = error_rates(graph, detector, middle / 100, rounds)[0] <= CONVERGED
        low, high = (low, middle) if converges else (middle, high)
    return high / 100
