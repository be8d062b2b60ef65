# SPDX-License-Identifier: GPL-3.0-or-later
"""What can be measured in a stretch of samples without decoding it.

Frequencies are in cycles a sample.
"""

from __future__ import annotations

import dataclasses
import math

import numpy as np

from ...dsp._spectrum import power_density
from ..stream import Samples

_MIN_BINS, _MAX_BINS = 64, 1 << 13
_FEWEST_ROWS = 16  # of the FFTs that are averaged
_TONE_BINS = 5  # the main lobe of a Hann window, and one to spare
_DYNAMIC_RANGE = 1e-4  # what is further below the peak is a sidelobe, and counts as the floor
_SMOOTH_BINS = 256  # that remain distinct in the smoothed spectrum
_FLOOR_QUANTILE = 0.2  # so a signal may fill four fifths of the band
_CHANCE_SIGMAS = 8  # by which noise alone never rises above the floor
_FLOOR_RIPPLE = 1.5  # the most by which a radio's own filters raise part of the floor
_TONE_SHARE = 0.8  # of the power above the floor, that lies in one lobe if it is a tone
_EDGE_LEVEL = 0.25  # of a band's peak, at its edges
_CHUNK_VALUES = 1 << 18  # transformed at a time
_LEAST_EDGE_DB = 0.3  # by which a band must stand over its flanks to be worth a try


@dataclasses.dataclass(frozen=True)
class Band:
    centre: float
    width: float
    is_tone: bool


class Spectrum:
    """The mean power spectrum, without any DC offset, from -1/2 upwards."""

    def __init__(self, x: Samples) -> None:
        wanted = min(max(x.size // _FEWEST_ROWS, _MIN_BINS), _MAX_BINS)
        self.bins = bins = 1 << (wanted.bit_length() - 1)
        x = np.pad(x - x.mean(), (bins // 2, bins))
        frames = np.lib.stride_tricks.sliding_window_view(x, bins)[:: bins // 2]
        self._rows = len(frames) / 2  # they overlap by half
        self.power = np.zeros(bins)
        for some in np.array_split(frames, -(-frames.size // _CHUNK_VALUES)):
            self.power += power_density(some).sum(axis=0)
        self.power += 1e-300

    def strongest(self) -> Band | None:
        """The band with the most power above the noise floor. None if there is only noise."""
        smoothing = max(self.bins // _SMOOTH_BINS, 1)
        smooth = _circular_mean(self.power, smoothing)
        floor = np.quantile(smooth, _FLOOR_QUANTILE)
        sigma = 1 / math.sqrt(self._rows * smoothing)
        if smooth.max() <= floor * (_FLOOR_RIPPLE + _CHANCE_SIGMAS * sigma):
            return None
        excess = self.power - np.mean(self.power[smooth <= np.median(smooth)])
        peak = int(np.argmax(excess))
        if _TONE_BINS * _circular_mean(excess, _TONE_BINS)[peak] > _TONE_SHARE * excess.sum():
            return Band(peak / self.bins - 0.5, _TONE_BINS / self.bins, is_tone=True)
        from scipy.ndimage import median_filter

        without_tones = median_filter(self.power, 2 * _TONE_BINS + 1, mode="wrap")
        excess = _circular_mean(without_tones, smoothing) - floor
        inside = np.flatnonzero(excess >= _EDGE_LEVEL * excess.max())
        low, high = inside[0], inside[-1]
        return Band((low + high) / 2 / self.bins - 0.5, (high - low + 1) / self.bins, is_tone=False)

    def centres(self, width: float, most: int) -> list[float]:
        """Where bands of this width may lie, the clearest first."""
        inner = max(round(width * self.bins), 1)
        flank = min(max(inner // 4, 1), (self.bins - inner) // 2)
        if flank < 1:
            return []
        # In decibels a tone counts for little, and a weak band is not lost beside a strong one.
        level = 10 * np.log10(self.power + _DYNAMIC_RANGE * _circular_mean(self.power, inner).max())
        flanks, reach = _circular_mean(level, flank), (inner + flank) // 2
        higher_flank = np.maximum(np.roll(flanks, reach), np.roll(flanks, -reach))
        score = _circular_mean(level, inner) - higher_flank
        found: list[float] = []
        while len(found) < most and score.max() > _LEAST_EDGE_DB:
            best = int(np.argmax(score))
            found.append(best / self.bins - 0.5)
            score[np.arange(best - inner // 2, best + inner // 2 + 1) % self.bins] = 0
        return found


def _circular_mean(values: np.ndarray, count: int) -> np.ndarray:
    from scipy.ndimage import convolve1d

    # Not a running sum, which loses the weak bins that follow a strong one.
    return convolve1d(values, np.full(count, 1 / count), mode="wrap")


_FEWEST_LEVELS = 32  # a quiet signal of a few steps sits at its extremes without being clipped
_LEAST_CLIPPED_SHARE = 0.002


def clipped_share(x: Samples) -> float:
    """The share of I and Q values that are piled up at the two extremes, or else 0.

    They are piled up if they outnumber those in the outer tenth of the range, which for a Gaussian
    signal means clipping at 2.5 standard deviations or less. The level itself does not matter, as
    a 12-bit converter clips far below the full scale of a 16-bit file.
    """
    values = x.view(np.float32)
    low, high = values.min(), values.max()
    at_extremes = np.count_nonzero((values == low) | (values == high))
    margin = (high - low) / 20
    near = np.count_nonzero((values < low + margin) | (values > high - margin)) - at_extremes
    full_scale = low <= -0.99 and high >= 0.99
    if at_extremes <= near or not (full_scale or np.unique(values).size >= _FEWEST_LEVELS):
        return 0
    share = at_extremes / values.size
    return share if share >= _LEAST_CLIPPED_SHARE and at_extremes > _FEWEST_LEVELS else 0


_NOTCH_BINS = 6  # each side of 0 Hz
_DEEPEST_SHARE = 0.002  # of the band; a notch has under half the power of these deepest dips
_NOTCH_DEPTH = 0.03  # chance makes the mean of so many bins this low less than once in 10^6


def notch_half_width(x: Samples, low: float, high: float) -> float | None:
    """How far from 0 Hz a notch there takes half the power, or None if there is no notch.

    `low` and `high` are the edges of the signal. One FFT of all the samples resolves a notch far
    narrower than a subcarrier. It must be deeper than any dip that chance or fading has made
    elsewhere in the band.
    """
    from scipy import fft

    size = fft.next_fast_len(x.size)
    first, last = math.ceil(low * size), math.floor(high * size)
    reach = _NOTCH_BINS + 2
    if first > -4 * reach or last < 4 * reach:
        return None
    power = fft.ifftshift(power_density(x - x.mean(), size))
    # The window spreads what is left of a DC offset to the bins either side of 0.
    either_side = (power[2 : min(last, -first)] + power[-2 : -min(last, -first) : -1]) / 2
    centre = either_side[:_NOTCH_BINS].mean()
    inside = power[np.arange(first, last)]
    groups = inside[: inside.size - inside.size % _NOTCH_BINS].reshape(-1, _NOTCH_BINS).mean(axis=1)
    usual = np.median(groups)
    if centre >= _NOTCH_DEPTH * usual:
        return None
    # The edge is where the power first holds above half of what is usual in the band.
    edge = int(np.argmax(np.cumsum(usual / 2 - np.minimum(either_side, usual)))) + 2
    elsewhere = groups[np.abs(first + _NOTCH_BINS * np.arange(groups.size)) > 2 * (edge + reach)]
    if elsewhere.size < groups.size / 3 or centre >= np.quantile(elsewhere, _DEEPEST_SHARE) / 2:
        return None
    return edge / size
