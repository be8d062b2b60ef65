# SPDX-License-Identifier: GPL-3.0-or-later
"""What recordings, sockets and radios have in common."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

Samples = NDArray[np.complex64]

NO_SAMPLES: Samples = np.zeros(0, np.complex64)
POLL_S = 0.1


class Source(Protocol):
    sample_rate: float | None  # None if the source does not know it
    notes: list[str]  # what the user should be told

    def __iter__(self) -> Iterator[Samples | None]:
        """Pieces of the stream. None marks a gap, and an empty piece POLL_S without samples."""

    def facts(self) -> dict[str, Any]:
        """Settings and counters, for the report."""


class Sink(Protocol):
    def write(self, samples: Samples) -> None: ...

    def facts(self) -> dict[str, Any]: ...


def checked_rate(name: str, rate: float) -> float:
    if not (math.isfinite(rate) and 1e-3 <= rate <= 1e12):
        raise ValueError(f"{name} is {rate:g}; it must be from 0.001 to 1e12 samples a second")
    return rate
