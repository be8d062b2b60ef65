# SPDX-License-Identifier: GPL-3.0-or-later
"""The spectrum of whole frames."""

from __future__ import annotations

import dataclasses

import numpy as np
from numpy.typing import NDArray

from ... import Waveform, dsp

_SAMPLES = 1 << 19


@dataclasses.dataclass(frozen=True)
class Bandwidth:
    """`nominal_hz` is N subcarrier spacings. `power` is each frequency's share of the total."""

    nominal_hz: float
    frequency_hz: NDArray[np.float64]
    power: NDArray[np.float64]

    def occupied_hz(self, share: float) -> float:
        """The width that leaves half of the remaining power on each side."""
        edges = [(1 - share) / 2, (1 + share) / 2]
        low, high = np.interp(edges, np.cumsum(self.power), self.frequency_hz)
        return float(high - low)

    def figures(self, prefix: str) -> dict[str, float]:
        return {
            f"{prefix}bandwidth_hz": self.nominal_hz,
            f"{prefix}occupied_90_hz": self.occupied_hz(0.9),
            f"{prefix}occupied_99_hz": self.occupied_hz(0.99),
        }


def measure_bandwidth(w: Waveform, payload_len: int) -> Bandwidth:
    """From frames with random payloads, sent without an alignment signal."""
    transmitter, rng = dsp.Transmitter(w), np.random.default_rng(0)
    count = 1 + _SAMPLES // transmitter.frame_len(payload_len)
    stream = np.concatenate([transmitter.transmit(rng.bytes(payload_len)) for _ in range(count)])

    # Welch's method, in at least 8 bins a subcarrier. SciPy's would take a second to import.
    size = max(1024, 1 << (8 * w.symbol_len).bit_length())
    stream = stream[: 8 * _SAMPLES]
    segments = np.lib.stride_tricks.sliding_window_view(stream, size)[:: size // 2]
    power = np.fft.fftshift((np.abs(np.fft.fft(segments * np.hanning(size))) ** 2).sum(axis=0))
    frequency_hz = (np.arange(size) / size - 0.5) * w.sample_rate
    return Bandwidth(w.subcarriers * w.sample_rate / w.dft_len, frequency_hz, power / power.sum())
