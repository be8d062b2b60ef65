# SPDX-License-Identifier: GPL-3.0-or-later
"""Channel reports for alignment: two bytes a tap, and only when the channel has changed."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import NDArray

from .._waveform import Waveform
from ..dsp import ChannelReport
from ._format import Malformed

Gains = NDArray[np.float64]

LIFETIME_S = 1.0  #: as `packet_tx`'s default
_REFRESH_S = 0.3  # two reports in a row can be lost before the last one expires
_MAX_TAPS = 256
_FULL_SCALE = 127  # of the largest real or imaginary part; rounding errors are about 50 dB down
_NOISE_STEP_DB = 0.5
_BAND_POINTS = 32
# A change matters once the echo that it leaves nears the noise, or this share of the signal.
_CHANGE_OVER_NOISE, _LEAST_CHANGE = 0.5, 3e-4


def pack_report(report: ChannelReport) -> bytes:
    """The noise in half decibels below 1, then each tap's real and imaginary parts."""
    first = max(0, int(np.argmax(abs(report.taps))) - _MAX_TAPS // 2)
    parts = np.array(report.taps[first : first + _MAX_TAPS], np.complex64).view(np.float32)
    taps = np.rint(parts * (_FULL_SCALE / abs(parts).max())).astype(np.int8).reshape(-1, 2)
    used = np.flatnonzero(taps.any(axis=1))
    noise = round(-10 * math.log10(max(report.noise_var, 1e-12)) / _NOISE_STEP_DB)
    return bytes([max(0, noise)]) + taps[used[0] : used[-1] + 1].tobytes()


def parse_report(data: bytes) -> ChannelReport:
    if len(data) % 2 == 0 or len(data) > 1 + 2 * _MAX_TAPS or not any(data[1:]):
        raise Malformed(f"a report is a noise level and 1 to {_MAX_TAPS} taps, not all zero")
    taps = np.frombuffer(data, np.int8, offset=1).astype(np.float32).view(np.complex64)
    return ChannelReport(taps / np.linalg.norm(taps), 10 ** (-data[0] * _NOISE_STEP_DB / 10))


class Band:
    """A channel's gain across the signal's band."""

    def __init__(self, w: Waveform) -> None:
        width = (w.subcarriers + w.dc_gap) / w.dft_len
        self._frequencies = width * ((np.arange(_BAND_POINTS) + 0.5) / _BAND_POINTS - 0.5)
        self._phases = np.zeros((_BAND_POINTS, 0), complex)

    def gains(self, report: ChannelReport) -> Gains:
        """Their mean square is 1. A drift in level, phase or timing does not show in them."""
        if (count := len(report.taps)) > self._phases.shape[1]:
            self._phases = np.exp(-2j * np.pi * np.outer(self._frequencies, np.arange(count)))
        gains = abs(self._phases[:, :count] @ report.taps)
        return gains / max(math.sqrt(gains @ gains / _BAND_POINTS), 1e-12)


def ripple_db(gains: Gains, noise_var: float) -> float:
    """The mean power across the band over its harmonic mean, which is what an equaliser loses."""
    powers = gains**2 + max(noise_var, 1e-6)
    return max(0.0, 10 * math.log10(powers.sum() * (1 / powers).sum() / _BAND_POINTS**2))


class Reporter:
    """Decides when the far end needs a new report."""

    def __init__(self) -> None:
        self._due: tuple[ChannelReport, Gains] | None = None
        self._sent_gains = np.zeros(_BAND_POINTS)
        self._sent_at = -math.inf

    def measure(self, report: ChannelReport, gains: Gains, now: float) -> None:
        change = np.mean((gains - self._sent_gains) ** 2)
        matters = change > max(_CHANGE_OVER_NOISE * report.noise_var, _LEAST_CHANGE)
        if matters or self._due or now >= self._sent_at + _REFRESH_S:
            self._due = report, gains

    def take(self, now: float) -> bytes:
        """The report for the next frame, which is empty if none is due."""
        if self._due is None:
            return b""
        (report, self._sent_gains), self._sent_at, self._due = self._due, now, None
        return pack_report(report)

    def resend(self) -> None:
        """The far end lacks the last report, so the next measurement goes out."""
        self._sent_at = -math.inf
