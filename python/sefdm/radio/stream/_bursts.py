# SPDX-License-Identifier: GPL-3.0-or-later
"""Bursts for a stream, counted as they are made."""

from __future__ import annotations

from typing import Any

from ... import Waveform
from ...dsp import _bursts
from ._protocols import Samples


class BurstMaker:
    """Payloads to samples at `rate`. `options` are those of the `kernel`."""

    def __init__(self, w: Waveform, rate: float, **options: Any) -> None:
        self.kernel = _bursts.BurstMaker(w, stream_rate=rate, **options)
        self.frames = self.aligned = self.samples = 0

    def make(self, payload: bytes) -> Samples:
        burst = self.kernel.make(payload)
        self.frames += 1
        self.aligned += burst.aligned
        self.samples += burst.samples.size
        return burst.samples
