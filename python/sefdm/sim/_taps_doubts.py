# SPDX-License-Identifier: GPL-3.0-or-later
"""Notices numbers that are read as rows of taps, but look like something else.

An impulse response is strong at a few delays. A list of channels has no such shape along its
length, and a frequency response has it only once it is transformed.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

_EVEN_SPREAD = 0.8  # the least `_spread` of power that has no shape
_SHAPED_SPREAD = 0.7  # the most of power that has
_LONG_ROW = 8  # values; a channel of more taps than this is seldom as strong at every delay
_FEWEST_TO_JUDGE = 4  # channels or taps, to see a shape in
_FEWEST_POINTS = 8  # of a response
_FEWEST_MAGNITUDES = 16
_FEWEST_RISING = 6  # real values, that are not in order by chance
_LEAST_FILL = 0.2  # of a response, which may fade and have empty bins
_MOST_TRANSFORMED_FILL = 0.4  # of what it filled before
_KIND_CURE = (
    "give --channel-kind response (rising frequencies), fft (an FFT's order) or taps "
    "(kind= in sim.read_channel)"
)

_Complex = NDArray[np.complex128]


class Doubt(NamedTuple):
    reason: str
    cure: str


def doubt_about(rows: _Complex, *, ask_layout: bool, ask_kind: bool) -> Doubt | None:
    """Only what the user has not declared is asked."""
    if not rows.any():
        return None
    rows = rows / np.abs(rows).max()
    count, length = rows.shape
    if ask_kind and _looks_like_responses(rows):
        return Doubt(
            f"its {length} values vary smoothly, as a frequency response does and taps do not",
            _KIND_CURE,
        )
    if ask_kind and length > 2 and not rows.imag.any() and rows.real.max() <= 0:
        return Doubt(
            "none of its values is above 0, as if they were in dB",
            "give linear gains, or --channel-kind taps (kind= in sim.read_channel)",
        )
    if not ask_layout or min(count, length) < 2 or _spread(_profile(rows)) < _EVEN_SPREAD:
        return None
    columns_have_shape = count >= _FEWEST_TO_JUDGE and _spread(_profile(rows.T)) < _SHAPED_SPREAD
    # Rows of responses are even too, so only their smoothness shows which way they lie.
    if not ask_kind and _looks_like_responses(rows):
        return None
    columns_are_smooth = length >= _FEWEST_TO_JUDGE and _looks_like_responses(rows.T)
    if columns_have_shape or columns_are_smooth or length > max(count, _LONG_ROW):
        return Doubt(
            f"its {count} rows of {length} values look more like a channel in each column",
            "give --channel-layout columns or rows (layout= in sim.read_channel)",
        )
    return None


def axis_among(values: _Complex) -> str | None:
    """Names a first row or column that looks like delays, frequencies, times or row numbers."""
    if min(values.shape) < 2:
        return None
    for name, line in (("column", values[:, 0]), ("row", values[0])):
        steps = np.diff(line.real)
        counts = line.size > 2 and line[0] in (0, 1) and (steps == 1).all()
        rises = line.size >= _FEWEST_RISING and steps.min() >= 0 and (steps > 0).sum() > 1
        if (counts or rises) and not line.imag.any():
            return (
                f"its first {name} rises from {line[0].real:.10g} to {line[-1].real:.10g}, as "
                "delays, frequencies or numbers do and gains do not"
            )
    return None


def _profile(rows: _Complex) -> NDArray[np.float64]:
    """Each column's share of the power."""
    power = np.sum(np.abs(rows) ** 2, axis=0)
    return power / power.sum()


def _spread(profile: NDArray[np.float64]) -> float:
    """The profile's RMS width, over that of an even one."""
    places = np.arange(profile.size)
    return float(np.sqrt(profile @ (places - profile @ places) ** 2) / places.std())


def _fill(profile: NDArray[np.float64]) -> float:
    """The share of the places that the power takes up: 1 if it is even."""
    return float(1 / (profile.size * np.sum(profile**2)))


def _looks_like_responses(rows: _Complex) -> bool:
    """A profile of amplitudes is smooth too, so real values count only if they do not decay."""
    rows = rows[:, rows.any(axis=0)]  # a response may fill little of its FFT
    is_real = not rows.imag.any()
    if rows.shape[1] < (_FEWEST_MAGNITUDES if is_real else _FEWEST_POINTS):
        return False
    if is_real and _spread(_profile(rows)) < _EVEN_SPREAD:
        return False
    fill = _fill(_profile(rows))
    return fill > _LEAST_FILL and _fill(_profile(np.fft.ifft(rows))) < _MOST_TRANSFORMED_FILL * fill
