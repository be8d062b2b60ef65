# SPDX-License-Identifier: GPL-3.0-or-later
"""Chooses a protograph's cyclic shifts, once for every frame length.

A frame is lifted by a size Z that suits its length, and a shift s becomes floor(s Z / SHIFT_RANGE).
A cycle of the protograph survives the lifting if its shifts, with alternate signs, add up to a
multiple of Z. Short cycles through columns of low degree cause an error floor.
"""

from __future__ import annotations

import itertools
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from ._search import parity_shape

SHIFT_RANGE = 1000
#: Scaled shifts keep their distances, so those that suit these sizes suit larger ones too.
_SIZES = np.arange(4, 257)[:, None]
_ENOUGH_CYCLES = 1500
_SWEEPS = 3


def _cycles(edges: NDArray[np.bool_], most: int) -> Iterator[tuple[list[int], int]]:
    """Each cycle's edges, by their numbers, and its safety, if that is no more than `most`.

    Each column on a cycle makes it safer, by 1 for a degree of 2 and up to 3 for a degree of 4.
    """
    rows, columns = (each.tolist() for each in np.nonzero(edges))
    safeties = np.minimum(edges.sum(axis=0) - 1, 3).tolist()
    numbers = range(len(rows))
    steps: dict[int, list[tuple[int, int]]] = {row: [] for row in rows}
    for a, b in itertools.permutations(numbers, 2):
        if columns[a] == columns[b]:
            steps[rows[a]].append((a, b))

    def extend(path: list[int], safety: int) -> Iterator[tuple[list[int], int]]:
        if rows[path[-1]] == rows[path[0]]:
            yield path, safety
        for a, b in steps[rows[path[-1]]]:
            further = safety + safeties[columns[a]]
            # A cycle starts at its lowest edge, so that it is found once.
            if further <= most and min(a, b) > path[0] and a not in path and b not in path:
                yield from extend([*path, a, b], further)

    for a, b in itertools.chain(*steps.values()):
        if a < b:
            yield from extend([a, b], safeties[columns[a]])


def lift(edges: NDArray[np.bool_], core: int, seed: int) -> NDArray[np.int64]:
    """[row, column]: a shift for each edge, and -1 elsewhere."""
    for most in range(6, 12):  # 6 takes in every cycle of four edges
        cycles = list(_cycles(edges, most))
        if len(cycles) >= _ENOUGH_CYCLES:
            break
    signs = np.zeros((edges.sum(), len(cycles)), np.int32)
    for k, (path, _) in enumerate(cycles):
        signs[path[0::2], k], signs[path[1::2], k] = 1, -1
    dangers = np.array([4.0 ** (most - safety) for _, safety in cycles])

    # The encoder needs shifts of 0 on the diagonals, and at both ends of the first parity column.
    _, free = parity_shape(len(edges), core)
    free[core // 2, -len(edges)] = True
    free = free[edges]

    scaled = (np.arange(SHIFT_RANGE) * _SIZES // SHIFT_RANGE).astype(np.int32)  # [size, shift]
    starts = (np.cumsum(_SIZES) - _SIZES.ravel())[:, None]
    random = np.random.RandomState(seed)
    shifts = np.where(free, random.randint(SHIFT_RANGE, size=len(free)), 0)
    sums = (scaled[:, shifts].astype(float) @ signs).astype(np.int32)  # [size, cycle]
    for edge in np.tile(np.flatnonzero(free), _SWEEPS):
        through = np.flatnonzero(signs[edge])
        sign = signs[edge, through]
        others = sums[:, through] - sign * scaled[:, shifts[edge], None]
        closing = -sign * others % _SIZES.astype(np.int32)
        closed = np.bincount(
            (starts + closing).ravel(), np.tile(dangers[through], len(_SIZES)), _SIZES.sum()
        )[starts + scaled]
        # Cycles that close together make a light codeword, hence the square. A cycle is Z times
        # rarer at size Z, and each size should count alike.
        shifts[edge] = (_SIZES * closed**2).sum(axis=0).argmin()
        sums[:, through] = others + sign * scaled[:, shifts[edge], None]

    table = np.full(edges.shape, -1, np.int64)
    table[edges] = shifts
    return table
