# SPDX-License-Identifier: GPL-3.0-or-later
"""Keeps enough of a stream to say afterwards what was wrong with it."""

from __future__ import annotations

import numpy as np

from ..stream import NO_SAMPLES, Samples

_WINDOW = 1 << 17  # samples of the waveform; two hold the longest frame of any preset
_MAX_WINDOW = 1 << 20
_ABSURD = 1e12  # the receiver's own limit
# An earlier stretch is preferred to one that is only a little louder: it may hold the only frame.
_CLEARLY_LOUDER = 1.5


class Witness:
    """A stream's levels, and its loudest stretch with what came before and after.

    `oversampling` is the stream's rate over the waveform's. Memory is bounded.
    """

    def __init__(self, oversampling: float = 1) -> None:
        self.samples = self.invalid = 0
        self.peak = self.energy = 0.0
        self._size = min(round(_WINDOW * max(oversampling, 1)), _MAX_WINDOW)
        self._previous = NO_SAMPLES
        self._window, self._filled = np.empty(self._size, np.complex64), 0
        self._kept: list[Samples] = []
        self._kept_energy = -1.0

    @property
    def has_seen_any(self) -> bool:
        return bool(self.samples or self._filled)

    def see(self, piece: Samples) -> None:
        while piece.size:
            part, piece = np.split(piece, [self._size - self._filled])
            self._window[self._filled : self._filled + part.size] = part
            self._filled += part.size
            if self._filled == self._size:
                self._close_window()

    def _close_window(self) -> None:
        window = self._window[: self._filled]
        self._window, self._filled = np.empty(self._size, np.complex64), 0
        values = window.view(np.float32)
        with np.errstate(all="ignore"):
            peak = max(values.max(), -values.min())
            if not peak < _ABSURD:
                bad = ~(np.abs(values) < _ABSURD).reshape(-1, 2).all(axis=1)
                self.invalid += int(bad.sum())
                window[bad] = 0
                peak = np.abs(values).max()
            energy = float(np.einsum("i,i", values, values))
        self.samples += window.size
        self.energy += energy
        self.peak = max(self.peak, float(peak))
        if energy > _CLEARLY_LOUDER * self._kept_energy:
            self._kept, self._kept_energy = [self._previous, window], energy
        elif sum(part.size for part in self._kept) < 3 * self._size:
            self._kept.append(window)
        self._previous = window

    def finish(self) -> Samples:
        """Brings the levels up to date, and returns the stretch that was kept."""
        if self._filled:
            self._close_window()
        return np.concatenate([NO_SAMPLES, *self._kept])
