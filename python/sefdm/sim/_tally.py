# SPDX-License-Identifier: GPL-3.0-or-later
"""Error counts, and confidence intervals that allow for errors arriving in bursts."""

from __future__ import annotations

import dataclasses

import numpy as np
from numpy.typing import ArrayLike


@dataclasses.dataclass(frozen=True)
class Tally:
    """Bit errors in frames of equal size. Frames are independent; the bits of a frame need not be.

    Tallies add with `+`.
    """

    frames: int = 0
    bits: int = 0
    errors: int = 0
    frame_errors: int = 0  # frames with any bit wrong
    errors_squared: int = 0  # the sum over frames of (bits wrong)^2
    worst_frame: int = 0  # the most bits wrong in one frame

    @classmethod
    def of(cls, errors: ArrayLike, frame_bits: int) -> Tally:
        """From the number of wrong bits in each frame."""
        counts = np.asarray(errors, np.int64).ravel()
        if counts.size and not 0 <= counts.min() <= counts.max() <= frame_bits:
            raise ValueError(f"errors must each be from 0 to frame_bits ({frame_bits})")
        return cls(
            frames=counts.size,
            bits=counts.size * int(frame_bits),
            errors=int(counts.sum()),
            frame_errors=int(np.count_nonzero(counts)),
            errors_squared=int(counts @ counts),
            worst_frame=int(counts.max(initial=0)),
        )

    def __add__(self, other: Tally) -> Tally:
        return Tally(
            self.frames + other.frames,
            self.bits + other.bits,
            self.errors + other.errors,
            self.frame_errors + other.frame_errors,
            self.errors_squared + other.errors_squared,
            max(self.worst_frame, other.worst_frame),
        )

    @property
    def ber(self) -> float:
        """Errors over bits, or 0 before any bit."""
        return self.errors / self.bits if self.bits else 0.0

    @property
    def per(self) -> float:
        """Frames with any bit wrong over frames, or 0 before any frame."""
        return self.frame_errors / self.frames if self.frames else 0.0

    def per_interval(self) -> tuple[float, float]:
        """The 95 % interval of the packet error rate (Clopper and Pearson)."""
        from scipy.special import betaincinv

        bad, good = float(self.frame_errors), float(self.frames - self.frame_errors)
        low = float(betaincinv(bad, good + 1, 0.025)) if bad else 0.0
        high = float(betaincinv(bad + 1, good, 0.975)) if good else 1.0
        return min(self.per, low), max(self.per, high)

    def interval(self, burst: float | None = None) -> tuple[float, float]:
        """The 95 % interval of the bit error rate.

        The count is taken as gamma distributed, with the variance seen from frame to frame. The
        upper limit allows for one more frame as bad as the worst (after Fay and Feuer, 1997).
        Where no error was seen, that frame has `burst` errors: by default half of its bits.
        """
        from scipy.special import gammaincinv, ndtri, stdtrit

        if not self.frames or not self.bits:
            return 0.0, 1.0
        n, count = self.frames, self.errors

        def limit(mean: float, variance: float, level: float) -> float:
            return float(gammaincinv(mean**2 / variance, level)) * variance / mean / self.bits

        if not count:
            unseen = burst or max(self.bits / n / 2, 1)
            return 0.0, min(limit(unseen, unseen**2, 0.975), 1.0)
        if n == 1:
            variance = float(count**2)
        else:
            student = float(stdtrit(n - 1, 0.975) / ndtri(0.975))
            variance = (n * self.errors_squared - count**2) / (n - 1) * student**2
        variance = max(variance, count * (1 - self.ber), 1e-9)
        unseen = max(self.worst_frame - count / n, 1)
        low = limit(count, variance, 0.025)
        high = limit(count + unseen, variance + unseen**2, 0.975)
        return min(low, self.ber), min(max(high, self.ber), 1.0)
