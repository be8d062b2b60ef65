# SPDX-License-Identifier: GPL-3.0-or-later
"""Converts between a waveform's sample rate and a radio's or a recording's."""

from __future__ import annotations

import math
from fractions import Fraction

import numpy as np

from ..._waveform import Waveform
from ._protocols import NO_SAMPLES, Samples

MAX_RATIO = 256
_HALF_SPAN = 12  # of the filter, in samples at the lower rate
_MAX_TERM = 20_000  # of the ratio as a fraction, which bounds the filter's length


def occupied_hz(w: Waveform) -> float:
    """From the first subcarrier's outer null to the last one's."""
    return min(1, (w.subcarriers - 1) / w.dft_len + 2 / w.symbol_len) * w.sample_rate


def check_rates(w: Waveform, rate: float, whose: str, cure: str) -> None:
    """Refuses a rate at which the waveform cannot be carried."""
    needed = min(w.sample_rate * (1 - 1e-6), 1.2 * occupied_hz(w))
    if rate < needed:
        raise ValueError(
            f"{whose} rate is {rate:.7g} samples a second, too low for this waveform, which needs "
            f"at least {needed:.4g}; {cure}"
        )
    if not 1 / MAX_RATIO <= rate / w.sample_rate <= MAX_RATIO:
        raise ValueError(
            f"{whose} rate is {rate:.7g} samples a second; it must be within a factor of "
            f"{MAX_RATIO} of the waveform's {w.sample_rate:.7g}; {cure}"
        )


class Resampler:
    """A streaming polyphase filter with no delay: output k is the input at time k / `to_rate`."""

    def __init__(self, from_rate: float, to_rate: float) -> None:
        low, high = sorted((from_rate, to_rate))
        small, large = Fraction(low / high).limit_denominator(_MAX_TERM).as_integer_ratio()
        self._up, self._down = (small, large) if to_rate < from_rate else (large, small)
        self.active = small != large
        if self.active:
            # Whole outputs of delay, so that they can simply be dropped.
            self._delay = math.ceil(_HALF_SPAN * large / self._down)
            t = np.arange(-self._delay * self._down, self._delay * self._down + 1)
            taps = np.sinc(t / large) * np.kaiser(t.size, 6)
            self._taps = (taps * self._up / taps.sum()).astype(np.float32)
            self._reset()

    def _reset(self) -> None:
        self._held = NO_SAMPLES  # starts on an input sample that coincides with an output
        self._next = self._delay  # the first output still owed, counted from there

    def process(self, samples: Samples) -> Samples:
        if not self.active or not samples.size:
            return samples
        self._held = np.concatenate((self._held, samples))
        return self._emit(-(-self._held.size * self._up // self._down))

    def flush(self) -> Samples:
        """The rest of the output. What follows is a new stream."""
        if not self.active or not self._held.size:
            return NO_SAMPLES
        tail = self._emit(-(-self._held.size * self._up // self._down) + self._delay)
        self._reset()
        return tail

    def _emit(self, end: int) -> Samples:
        from scipy.signal import upfirdn

        if end <= self._next:
            return NO_SAMPLES
        # I and Q as two real columns, which halves the work of a complex filter.
        pairs = self._held.view(np.float32).reshape(-1, 2)
        filtered = upfirdn(self._taps, pairs, self._up, self._down, axis=0)[self._next : end]
        periods = max(0, (end * self._down - self._taps.size) // (self._up * self._down))
        self._held = self._held[periods * self._down :]
        self._next = end - periods * self._up
        return np.ascontiguousarray(filtered, np.float32).view(np.complex64).ravel()
