# SPDX-License-Identifier: GPL-3.0-or-later
"""A user's own channel: one impulse response, or several of which each frame draws one."""

from __future__ import annotations

import dataclasses
import hashlib
import os
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._taps_file import read_taps

_MAX_VALUES = 1 << 22
# A synchroniser locks to a strong path, and not to the faint taps that a filter puts before it.
_FIRST_PATH_DB = -10


@dataclasses.dataclass(frozen=True)
class Taps:
    """Channels as a link holds them: a row each, one tap a sample, with a mean energy of 1."""

    rows: NDArray[np.complex64] = dataclasses.field(compare=False, repr=False)
    name: str
    digest: str

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> NDArray[Any]:
        return self.rows.astype(dtype or self.rows.dtype)

    @property
    def first_path(self) -> int:
        """The column of the first strong path, averaged over the rows."""
        powers = np.mean(np.abs(self.rows) ** 2, axis=0)
        return int(np.argmax(powers >= powers.max() * 10 ** (_FIRST_PATH_DB / 10)))


def as_taps(channel: Taps | ArrayLike | os.PathLike[str]) -> Taps:
    """From an array, or from the name of a file."""
    if isinstance(channel, Taps):
        return channel
    if isinstance(channel, str | os.PathLike):
        path = Path(channel).expanduser()
        return _checked(str(path), read_taps(path), path.name)
    return _checked("channel", channel, "taps")


def _checked(source: str, values: ArrayLike, name: str) -> Taps:
    try:
        array = np.asarray(values)
    except ValueError:
        raise ValueError(f"{source} has rows of different lengths; pad them with zeros") from None
    if array.dtype.kind not in "iufc":
        raise ValueError(f"{source} must hold numbers, and holds {array.dtype}")
    if array.ndim not in (1, 2) or not 1 <= array.size <= _MAX_VALUES:
        raise ValueError(
            f"{source} has shape {array.shape}; it must be (taps,) or (channels, taps), "
            f"with 1 to {_MAX_VALUES:,} values"
        )
    if not np.isfinite(array).all():
        place = tuple(np.argwhere(~np.isfinite(array))[0].tolist())
        raise ValueError(f"{source} has {array[place]} at {list(place)}; every tap must be finite")
    rows = np.atleast_2d(array).astype(complex)
    if not rows.any(axis=1).all():
        which = f" in row {np.argmin(rows.any(axis=1))}" if len(rows) > 1 else ""
        raise ValueError(f"{source} has only zeros{which}, so nothing would be received")
    rows = rows[:, : np.flatnonzero(rows.any(axis=0))[-1] + 1] / np.abs(rows).max()
    rows /= np.sqrt(np.sum(np.abs(rows) ** 2) / len(rows))
    scaled = np.ascontiguousarray(rows + 0.0, np.complex64)  # the sum turns -0.0 into 0.0
    scaled.flags.writeable = False
    digest = hashlib.sha256(repr(scaled.shape).encode() + scaled.tobytes()).hexdigest()[:16]
    return Taps(scaled, name, digest)
