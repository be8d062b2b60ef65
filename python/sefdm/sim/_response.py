# SPDX-License-Identifier: GPL-3.0-or-later
"""Fits taps to measured frequency responses.

An inverse FFT will not do. A measurement has noise, which would become echoes at every delay, and
it lacks the band's edges and often its centre, which would become ringing. So each tap gets a prior
power, shared by all the channels, and the taps and those powers are estimated in turn. The powers
of the taps that are not needed fall to zero.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._flat_band import without_filters
from .._waveform import Waveform

_Complex = NDArray[np.complex128]
_Real = NDArray[np.float64]

_MOST_POINTS = 1 << 13
_MOST_DELAYS = 224  # which leaves room to flatten the band within the simulator's 256 samples
_ROUNDS = 30
_CHANCE_SIGMAS = 6  # by which a tap's power must stand above the noise, to be kept
_MOST_TRAINING_ROWS = 256  # that the taps' powers are estimated from
_LEAST_NOISE = 1e-5  # of the mean gain; a closer fit would take ever longer tails
_TAIL_SHARE = 1e-5  # of the energy, that may be cut off at each end
_WHOLE_BAND = 0.99  # of the sample rate
_WORST_FIT_DB = -10


class Fit(NamedTuple):
    rows: _Complex
    description: str


def fitted_taps(responses: _Complex, spacing_hz: float, w: Waveform) -> Fit:
    """Each row rises in frequency, with the carrier at its middle point."""
    if not responses.imag.any() and np.ptp(responses.real, axis=1).any():
        raise ValueError("its values are real, but a response needs its phase too")
    count = responses.shape[1]
    step = spacing_hz / w.sample_rate
    cycles = (np.arange(count) - count // 2) * step
    measured = responses.any(axis=0) & (np.abs(cycles) <= 0.5 + 1e-9)
    cycles, gains = cycles[measured], responses[:, measured]
    if not 2 <= cycles.size <= _MOST_POINTS:
        raise ValueError(
            f"it has {cycles.size} points within the sample rate; a response needs 2 to "
            f"{_MOST_POINTS}"
        )
    low, high = cycles[0] - step / 2, cycles[-1] + step / 2
    _check_coverage(low - step, high + step, w)
    gains = gains / np.abs(gains).max()
    gains /= np.sqrt(np.mean(np.abs(gains) ** 2))

    training = gains[:: -(-len(gains) // _MOST_TRAINING_ROWS)]
    delays = _delays(training, cycles, step)
    transform = np.exp(-2j * np.pi * np.outer(cycles, delays))
    taps = gains @ _estimator(training, transform).T
    energy = np.cumsum(np.sum(np.abs(taps) ** 2, axis=0))
    first, last = np.searchsorted(energy, np.array([_TAIL_SHARE, 1 - _TAIL_SHARE]) * energy[-1])
    taps = taps[:, first : last + 1]
    if high - low < _WHOLE_BAND:
        taps = _flat_outside(taps, np.mean(np.abs(gains) ** 2, axis=1), low, high - low)
    # Only the gains are compared, because the taps have a timing of their own.
    fitted = taps @ np.exp(-2j * np.pi * np.outer(np.arange(taps.shape[1]), cycles))
    error_db = 10 * math.log10(np.mean((np.abs(fitted) - np.abs(gains)) ** 2) + 1e-12)
    if error_db > _WORST_FIT_DB:
        raise ValueError(
            f"no short channel has this response, and the nearest misses by {error_db:.0f} dB; "
            "check the channel's layout, kind and spacing"
        )
    return Fit(
        taps,
        f"at {cycles.size} points {spacing_hz / 1e3:.6g} kHz apart, as {taps.shape[1]} taps whose "
        f"gains fit to within {error_db:.0f} dB",
    )


def _check_coverage(low: float, high: float, w: Waveform) -> None:
    positions = w.subcarriers + w.dc_gap
    first, last = np.array([0, positions - 1]) - positions // 2
    if low > first / w.dft_len or high < last / w.dft_len:
        raise ValueError(
            f"the response spans {(high - low) * w.sample_rate / 1e3:.4g} kHz, which does not "
            f"cover the waveform's {positions * w.sample_rate / w.dft_len / 1e3:.4g} kHz"
        )


def _delays(gains: _Complex, cycles: _Real, step: float) -> NDArray[np.int_]:
    """As many whole samples as the spacing tells apart, around the middle of the power."""
    neighbours = np.isclose(np.diff(cycles), step)
    turn = np.sum((gains[:, 1:] * gains[:, :-1].conj())[:, neighbours])
    middle = round(-float(np.angle(turn)) / (2 * np.pi * step))
    count = min(math.floor(1 / step + 1e-6), _MOST_DELAYS)
    return middle + np.arange(count) - count // 2


def _estimator(gains: _Complex, transform: _Complex) -> _Complex:
    """The matrix that takes a response to taps, by sparse Bayesian learning with MacKay's rule."""
    points, count = transform.shape
    gram, matched = transform.conj().T @ transform, transform.conj().T @ gains.T
    powers, noise = np.full(count, 1 / count), 0.1
    chance = _CHANCE_SIGMAS / math.sqrt(len(gains)) / points  # in units of the noise
    for done in range(_ROUNDS):
        inverse = np.linalg.solve(powers[:, None] * gram + noise * np.eye(count), np.diag(powers))
        taps = inverse @ matched
        # How far the data, and not the prior, decide each tap.
        decided = np.maximum(np.einsum("ij,ji->i", inverse, gram).real, 1e-12)
        powers = np.mean(np.abs(taps) ** 2, axis=1) / decided
        if done > _ROUNDS // 2:
            powers[powers < min(chance * noise, powers.max())] = 0
        missed = np.sum(np.abs(transform @ taps - gains.T) ** 2) / len(gains)
        noise = max(missed / max(points - decided.sum(), 1), _LEAST_NOISE)
    return inverse @ transform.conj().T


def _flat_outside(taps: _Complex, gains: _Real, low: float, width: float) -> _Complex:
    """Each row with as much energy as it has mean gain within the band."""
    rows = [without_filters(row.astype(np.complex64), low, width) for row in taps]
    longest = max(row.size for row in rows)
    table = np.array([np.pad(row, (longest - row.size) // 2) for row in rows], complex)
    return table * (np.sqrt(gains) / np.linalg.norm(table, axis=1))[:, None]
