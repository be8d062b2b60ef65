# SPDX-License-Identifier: GPL-3.0-or-later
"""An evolutionary search for the protograph that converges at the least Eb/N0.

A graph's parity has a fixed shape, which keeps encoding simple. The first rows are its core, with
a dual diagonal. Each later row has a parity column to itself, and may check the core's columns.
"""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from ._detector import Detector
from ._prediction import CONVERGED, Protographs, error_rates, threshold_db

COLUMNS = 30
_CHILDREN, _PARENTS = 256, 48
#: Noise on the ranking lets the search leave a local optimum. It falls from this to nothing.
_LUCK = 0.3
_HIGHEST_START_DB = 25
#: With fewer checks on an information bit, even long frames have an error floor.
_LEAST_DEGREE = 3
#: The decoder's time goes with its edges, and a denser graph has more short cycles.
_MOST_EDGES = 4 * COLUMNS


def parity_shape(rows: int, core: int) -> tuple[NDArray[np.bool_], NDArray[np.bool_]]:
    """The edges that every candidate has, and the entries that the search may choose."""
    info = COLUMNS - rows
    fixed, free = np.zeros((2, rows, COLUMNS), bool)
    fixed[[0, core // 2, core - 1], info] = True
    for k in range(1, rows):
        fixed[k, info + k] = True
        fixed[k - 1, info + k] = k < core
    free[:, :info] = free[core:, : info + core] = True
    return fixed, free


def _allowed(edges: NDArray[np.bool_], core: int, core_degree: int) -> NDArray[np.bool_]:
    info = edges[:, :, : COLUMNS - edges.shape[1]]
    return (
        (info.sum(axis=1).min(axis=1) >= _LEAST_DEGREE)
        & (info[:, :core].sum(axis=1).min(axis=1) >= core_degree)
        & (edges.sum(axis=2).min(axis=1) >= 3)
        & (edges.sum(axis=(1, 2)) <= _MOST_EDGES)
    )


def _founders(rows: int, core: int, random: np.random.RandomState) -> Protographs:
    """Graphs with the fewest edges in each information column, in random rows of the core."""
    fixed, _ = parity_shape(rows, core)
    edges = np.tile(fixed, (_CHILDREN, 1, 1))
    info = COLUMNS - rows
    edges[:, :core, :info] = random.rand(_CHILDREN, core, info).argsort(axis=1) < _LEAST_DEGREE
    edges[:, core:, :info] = random.rand(_CHILDREN, rows - core, info).argsort(axis=2) < 3
    return Protographs(edges, random.rand(_CHILDREN, COLUMNS).argsort(axis=1))


def _children(
    parents: Protographs, core: int, core_degree: int, random: np.random.RandomState
) -> Protographs:
    """Each has an edge added, removed or moved, or two columns' ranks exchanged, or both."""
    rows, count = parents.edges.shape[1], 4 * _CHILDREN  # most of these will not do
    edges, ranks = parents.take(random.randint(len(parents.edges), size=count))
    child = np.arange(count)
    row, other_row = random.randint(rows, size=(2, count))
    column, other_column = random.randint(COLUMNS, size=(2, count))
    change = random.randint(6, size=count)
    flips, moves_in_column, moves_in_row = change == 0, np.isin(change, (1, 2)), change >= 3
    reranks = change == 5
    other_row = np.where(moves_in_column, other_row, row)
    other_column = np.where(moves_in_row, other_column, column)

    here, there = (child, row, column), (child, other_row, other_column)
    before = edges[here]
    edges[here], edges[there] = edges[there], before ^ flips
    a, b = (child[reranks], column[reranks]), (child[reranks], other_column[reranks])
    ranks[a], ranks[b] = ranks[b], ranks[a]

    fixed, free = parity_shape(rows, core)
    changed = (edges[here] != before) | reranks
    edges = edges & free | fixed
    return Protographs(edges, ranks).take(
        np.flatnonzero(changed & _allowed(edges, core, core_degree))[:_CHILDREN]
    )


def search(
    detector: Detector,
    rows: int,
    core: int,
    core_degree: int,
    rounds: int,
    generations: int,
    seed: int,
) -> Protographs:
    """The best graph that was found.

    A threshold would take a dozen predictions. Instead, a generation is ranked by its error rates
    at one Eb/N0, and that Eb/N0 follows the threshold of the parents.
    """
    random = np.random.RandomState(seed)  # the generator whose stream NumPy will never change
    graphs = _founders(rows, core, random)
    start_db = threshold_db(graphs.take(np.arange(1)), detector, rounds)
    hundredths_db = round(100 * min(start_db, _HIGHEST_START_DB))
    for generation in range(generations):
        rates = error_rates(graphs, detector, hundredths_db / 100, rounds)
        # Far below the mark, a lower rate tells of the floor and no longer of the threshold.
        score = np.log(rates + CONVERGED / 10)
        score += _LUCK * (1 - generation / generations) * random.gumbel(size=len(score))
        best = np.argsort(np.round(score, 6), kind="stable")[:_PARENTS]
        parents = graphs.take(best)
        # Steps are long at first, and at a high Eb/N0, where a better graph gains the most.
        step = (1 + 200 // (generation + 10)) * max(hundredths_db // 300 - 2, 1)
        hundredths_db += -step if np.median(rates[best]) < CONVERGED else step
        graphs = _children(parents, core, core_degree, random)
    return parents.take(np.arange(1))
