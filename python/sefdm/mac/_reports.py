# SPDX-License-Identifier: GPL-3.0-or-later
"""Channel reports for alignment: two bytes a tap, and only when the channel has changed."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import NDArray

from .._waveform import Waveform
from ..dsp import ChannelReport
from ._format import Malformed

LIFETIME_S = 1.0  #: as `packet_tx`'s default
_REFRESH_S = 0.3  # two reports in a row can be lost before the last one expires
_MAX_TAPS = 256
_FULL_SCALE = 127  # of the largest real or imaginary part; rounding errors are about 50 dB down
_NOISE_STEP_DB = 0.5
_BAND_POINTS = 16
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


class Reporter:
    """Decides when the far end needs a new report."""

    def __init__(self, w: Waveform) -> None:
        width = (w.subcarriers + w.dc_gap) / w.dft_len
        self._frequencies = np.linspace(-width / 2, width / 2, _BAND_POINTS)
        self._measured: ChannelReport | None = None  # and not yet sent
        self._sent_gains = np.zeros(_BAND_POINTS)
        self._sent_at = -math.inf
        self.due = False

    def _gains(self, report: ChannelReport) -> NDArray[np.float64]:
        """Across the band. A drift in level, phase or timing harms no alignment, nor shows here."""
        delays = np.arange(len(report.taps))
        gains = abs(np.exp(-2j * np.pi * np.outer(self._frequencies, delays)) @ report.taps)
        return gains / max(np.sqrt(np.mean(gains**2)), 1e-12)

    def measure(self, report: ChannelReport, now: float) -> None:
        self._measured = report
        if not self.due:
            change = np.mean((self._gains(report) - self._sent_gains) ** 2)
            matters = change > max(_CHANGE_OVER_NOISE * report.noise_var, _LEAST_CHANGE)
            self.due = bool(matters) or now >= self._sent_at + _REFRESH_S

    def take(self, now: float) -> bytes:
        """The report for the next frame, which is empty if none is due."""
        if not self.due or self._measured is None:
            return b""
        report, self._measured = self._measured, None
        self._sent_gains, self._sent_at, self.due = self._gains(report), now, False
        return pack_report(report)

    def resend(self) -> None:
        """The far end lacks the last report, so the next measurement goes out."""
        self._sent_at = -math.inf
