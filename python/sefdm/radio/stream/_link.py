# SPDX-License-Identifier: GPL-3.0-or-later
"""The transmitter and the receiver, at the rate of whatever carries their samples."""

from __future__ import annotations

import collections
from typing import Any

import numpy as np

from ... import dsp
from ..._waveform import Waveform
from ._protocols import Samples
from ._resampler import Resampler

PAD_S = 100e-6
_MAX_PAD = 1 << 22
# In samples of the waveform: the resampling filter rings for this long around a frame.
_MIN_RESAMPLED_PAD = 16


class BurstMaker:
    """Payloads to frames with silence on each side, in which a radio can start up and stop."""

    def __init__(self, w: Waveform, rate: float, pad_s: float = PAD_S) -> None:
        self.transmitter = dsp.Transmitter(w)
        self.frames = self.aligned = self.frame_samples = self.samples = 0
        self._resampler = Resampler(w.sample_rate, rate)
        pad = min(round(pad_s * w.sample_rate), _MAX_PAD)
        self._pad = max(pad, _MIN_RESAMPLED_PAD * self._resampler.active)

    def make(self, payload: bytes) -> Samples:
        frame = self.transmitter.transmit(payload)
        burst = np.pad(frame, self._pad)
        if self._resampler.active:
            burst = np.concatenate((self._resampler.process(burst), self._resampler.flush()))
            np.clip(burst.view(np.float32), -1, 1, out=burst.view(np.float32))
        self.frames += 1
        self.aligned += self.transmitter.aligned
        self.frame_samples += frame.size
        self.samples += burst.size
        return burst


class Listener:
    """Pieces of a stream to packets."""

    def __init__(self, w: Waveform, rate: float, **options: Any) -> None:
        self.receiver = dsp.Receiver(w, **options)
        self.samples = 0
        self._resampler = Resampler(rate, w.sample_rate)
        self._step = max(1, round((1 << 16) * min(1, rate / w.sample_rate)))
        self._reports = 0
        self._recent: collections.deque[tuple[float, float]] = collections.deque(maxlen=10_000)

    def hear(self, piece: Samples | None) -> list[dsp.Packet]:
        """None marks a gap, or the end."""
        packets = []
        if piece is None:
            packets = self.receiver.receive(self._resampler.flush()) + self.receiver.flush()
        else:
            self.samples += piece.size
            for start in range(0, piece.size, self._step):
                samples = self._resampler.process(piece[start : start + self._step])
                packets += self.receiver.receive(samples)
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
