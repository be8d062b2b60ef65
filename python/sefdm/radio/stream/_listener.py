# SPDX-License-Identifier: GPL-3.0-or-later
"""The receiver, at the rate of whatever carries its samples."""

from __future__ import annotations

import collections
from typing import Any

import numpy as np

from ... import dsp
from ..._waveform import Waveform
from ._protocols import Samples


class Listener:
    """Pieces of a stream to packets."""

    def __init__(self, w: Waveform, rate: float, **options: Any) -> None:
        self.receiver = dsp.Receiver(w, stream_rate=rate, **options)
        self.samples = 0
        self._step = max(1, round((1 << 16) * min(1, rate / w.sample_rate)))
        self._reports = 0
        self._recent: collections.deque[tuple[float, float]] = collections.deque(maxlen=10_000)

    def hear(self, piece: Samples | None) -> list[dsp.Packet]:
        """None marks a gap, or the end."""
        packets = []
        if piece is None:
            packets = self.receiver.flush()
        else:
            self.samples += piece.size
            for start in range(0, piece.size, self._step):
                packets += self.receiver.receive(piece[start : start + self._step])
        self._recent.extend((packet.snr_db, packet.cfo_hz) for packet in packets)
        return packets

    def new_report(self) -> bytes | None:
        """The channel report, if it has changed since the last call."""
        seen, self._reports = self._reports, self.receiver.counters["reports"]
        channel = self.receiver.channel if seen != self._reports else None
        return None if channel is None else channel.to_bytes()

    @property
    def failed_frames(self) -> int:
        counters = self.receiver.counters
        return counters["detections"] - counters["delivered"]

    def medians(self) -> tuple[float, float] | tuple[None, None]:
        """SNR in dB and frequency offset in Hz, over the recent packets."""
        if not self._recent:
            return None, None
        snr_db, cfo_hz = np.median(np.array(self._recent), axis=0)
        return float(snr_db), float(cfo_hz)
