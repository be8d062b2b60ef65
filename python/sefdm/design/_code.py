# SPDX-License-Identifier: GPL-3.0-or-later
"""A matched code as a value, and the steps that make one."""

from __future__ import annotations

import dataclasses
import re
from fractions import Fraction

import numpy as np
from numpy.typing import NDArray

from .. import _native, reference
from .._names import NAMES
from .._waveform import Waveform
from ._detector import Detector
from ._lifting import SHIFT_RANGE, lift
from ._prediction import Protographs, threshold_db
from ._search import COLUMNS, parity_shape, search

#: The detector's analysis takes time with the cube of this, and hardly changes beyond it.
_MOST_SUBCARRIERS = 256
#: The receiver's own limit.
_MOST_ROUNDS = 40


def _rows(fec: str) -> int:
    if not fec.startswith("matched-"):
        matched = (name for name in NAMES["fec"] if name.startswith("matched-"))
        raise ValueError(f"fec is {fec!r}; it must give the rate as one of {', '.join(matched)}")
    return int(COLUMNS * (1 - Fraction(fec.removeprefix("matched-"))))


def _detector(w: Waveform, margin: float = 1) -> Detector:
    if w.subcarriers > _MOST_SUBCARRIERS:
        w = Waveform(_MOST_SUBCARRIERS, 2 * _MOST_SUBCARRIERS, w.alpha, modulation=w.modulation)
    return Detector(w.modulation, reference.correlation_matrix(w), margin)


@dataclasses.dataclass(frozen=True)
class MatchedCode:
    """An LDPC code for one rate and modulation. `sim.Link(w, code=...)` puts it on a curve.

    `search_code` makes one, and `shipped` gives those that packets use. To keep one, keep its three
    fields. A table that is not of the right form raises a ValueError.
    """

    #: The name of its rate, such as `matched-3/5`.
    fec: str
    #: The constellation on whose bits its columns were placed.
    modulation: str
    #: The graph, as the frame format gives it. First come the 30 columns in the order in which they
    #: take the frame's places. Then each row lists its edges as `column:shift`, and ends in `;`.
    table: str = dataclasses.field(repr=False)

    def __post_init__(self) -> None:
        w = Waveform(modulation=self.modulation, fec=self.fec)
        object.__setattr__(self, "fec", w.fec)
        object.__setattr__(self, "modulation", w.modulation)
        rows = _rows(w.fec)
        form = rf"(\s*\d\d?\b){{{COLUMNS}}}((\s+[12]?\d:\d{{1,3}}){{2,}};){{{rows}}}\s*"
        if not (isinstance(self.table, str) and re.fullmatch(form, self.table, re.ASCII)):
            raise ValueError(
                f"table must list {COLUMNS} columns, and then {rows} rows for {w.fec}. A row is "
                f"two or more of column:shift and a semicolon, with shifts under {SHIFT_RANGE}"
            )
        if sorted(self.column_order) != list(range(COLUMNS)):
            raise ValueError(f"table must start with each of the {COLUMNS} columns once")
        if (self.shifts >= 0).sum(axis=1).min() < 2:
            raise ValueError("table has a row that checks only one column")
        if not _can_be_encoded(self.shifts):
            raise ValueError("table's parity columns are not of the frame format's shape")
        object.__setattr__(self, "table", _table(self.column_order, self.shifts))

    @property
    def column_order(self) -> list[int]:
        """The columns, from the one on the surest bits of a point to the one on the weakest."""
        return [int(word) for word in self.table.split()[:COLUMNS]]

    @property
    def shifts(self) -> NDArray[np.int64]:
        """[row, column]: each edge's shift, in thousandths of the lifting size, or else -1."""
        rows = self.table.split(";")[:-1]
        shifts = np.full((len(rows), COLUMNS), -1, np.int64)
        for k, row in enumerate(rows):
            for column, shift in re.findall(r"(\d+):(\d+)", row):
                shifts[k, int(column)] = int(shift)
        return shifts

    def threshold_db(self, w: Waveform, rounds: int = _MOST_ROUNDS) -> float:
        """The predicted Eb/N0 from which the loop converges in `rounds`, or infinity.

        It is for an endless frame in white noise, with a known channel. `w` gives alpha and the
        subcarriers. A frame of 500 bytes needs about 0.3 dB more for 10 % of packet errors. Under
        strong compression the prediction is optimistic, so always simulate.
        """
        graph = Protographs(self.shifts[None] >= 0, np.argsort(self.column_order)[None])
        return threshold_db(graph, _detector(w.replace(modulation=self.modulation)), rounds)


def _table(column_order: list[int], shifts: NDArray[np.int64]) -> str:
    rows = (" ".join(f"{c}:{s}" for c, s in enumerate(row) if s >= 0) + ";" for row in shifts)
    return "\n".join([" ".join(map(str, column_order)), *rows])


def _can_be_encoded(shifts: NDArray[np.int64]) -> bool:
    rows = len(shifts)
    for core in range(3, rows + 1):
        fixed, free = parity_shape(rows, core)
        turned = shifts[core // 2, COLUMNS - rows]
        if ((shifts >= 0) & ~free == fixed).all() and shifts[fixed].sum() == turned:
            return True
    return False


def shipped(fec: str, modulation: str) -> MatchedCode:
    """The code that packets use for this `fec`, such as `matched-3/5`, and this modulation."""
    w = Waveform(modulation=modulation, fec=fec)
    _rows(w.fec)
    return MatchedCode(w.fec, w.modulation, _native.matched_table(w))


def search_code(
    w: Waveform,
    *,
    seed: int = 0,
    generations: int = 200,
    rounds: int = 20,
    margin: float = 1.08,
    core_rows: int | None = None,
    core_degree: int = 3,
) -> MatchedCode:
    """Designs a code for the alpha, the subcarriers and the modulation of `w`. It takes seconds.

    - `w.fec` names the rate, and is one of the `matched` codes, such as `matched-3/5`.
    - `seed` decides the result, together with the other arguments.
    - `generations` is the length of the search. Each tries 256 graphs.
    - `rounds` is how soon the loop must converge. More gives a lower threshold and a slower loop.
    - `margin`, from 1 to 2, multiplies the interference that the search expects. Short frames,
      shaping and an estimated channel all leave more than the analysis says, and a design with no
      margin stalls in its first rounds. Large constellations do better with 1.25 or more.
    - `core_rows` is how many rows have parity columns of degree 2, and not 1. It is at least 3, and
      by default three quarters of the rows, and no fewer than 5.
    - `core_degree` is the fewest of those rows that check an information column: 2 or 3. With 2 the
      threshold is about 0.04 dB lower, but some graphs have an error floor that the prediction
      cannot see, so simulate well above the threshold.
    """
    rows = _rows(w.fec)
    core = max(3 * rows // 4, 5) if core_rows is None else core_rows
    for name, value, low, high in (
        ("seed", seed, 0, 2**32 - 1),
        ("generations", generations, 1, 10**6),
        ("rounds", rounds, 2, 64),
        ("core_rows", core, 3, rows),
        ("core_degree", core_degree, 2, 3),
    ):
        if not (isinstance(value, int | np.integer) and low <= value <= high):
            raise ValueError(f"{name} is {value!r}; it must be a whole number from {low} to {high}")
    if not 1 <= margin <= 2:
        raise ValueError(f"margin is {margin!r}; it must be from 1 to 2")

    detector = _detector(w, margin)
    graph = search(detector, rows, core, core_degree, rounds, generations, seed)
    if threshold_db(graph, detector, _MOST_ROUNDS) == np.inf:
        raise ValueError(
            f"the search found no code with which {w.modulation} at {w.fec} converges at alpha "
            f"{w.alpha:g}. Use a higher alpha, a smaller constellation or a lower rate"
        )
    shifts = lift(graph.edges[0], core, seed)
    return MatchedCode(w.fec, w.modulation, _table(np.argsort(graph.ranks[0]).tolist(), shifts))
