# SPDX-License-Identifier: GPL-3.0-or-later
"""A spectrogram of a stream whose length is not known beforehand."""

from __future__ import annotations

import numpy as np

from ...dsp._spectrum import power_density
from ..stream import NO_SAMPLES, Samples

_MAX_COLUMNS = 2048  # more than a picture has pixels


class Spectrogram:
    """Whenever its columns run out, it joins them in pairs, so its memory is bounded."""

    def __init__(self, bins: int) -> None:
        self._bins = bins
        self._sums = np.zeros((_MAX_COLUMNS, bins))
        self._ffts = 0
        self._ffts_a_column = 1
        self._rest = NO_SAMPLES

    def add(self, piece: Samples) -> None:
        x = np.concatenate([self._rest, piece])
        count = x.size // self._bins
        self._rest = x[count * self._bins :]
        if not count:
            return
        with np.errstate(all="ignore"):
            power = power_density(x[: count * self._bins].reshape(count, -1))
        while self._ffts + count > _MAX_COLUMNS * self._ffts_a_column:
            joined = self._sums[::2] + self._sums[1::2]
            self._sums = np.concatenate([joined, np.zeros_like(joined)])
            self._ffts_a_column *= 2
        columns = np.arange(self._ffts, self._ffts + count) // self._ffts_a_column
        reached, firsts = np.unique(columns, return_index=True)
        self._sums[reached] += np.add.reduceat(np.nan_to_num(power, posinf=0), firsts)
        self._ffts += count

    @property
    def samples(self) -> int:
        """How many of the stream's samples `power` spans."""
        return self._ffts // self._ffts_a_column * self._ffts_a_column * self._bins

    def power(self) -> np.ndarray:
        """A row a frequency, from -1/2 up. White noise reads as its variance."""
        whole = self._sums[: self._ffts // self._ffts_a_column]
        return whole.T / self._ffts_a_column
