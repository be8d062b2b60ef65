# SPDX-License-Identifier: GPL-3.0-or-later
"""The transmitter, at the rate of whatever carries its samples."""

from __future__ import annotations

import numpy as np

from ... import _native, dsp
from ..._waveform import Waveform
from ._protocols import Samples

PAD_S = 100e-6
_MAX_PAD = 1 << 22
# In samples of the waveform: the resampling filter rings for this long around a frame.
_MIN_RESAMPLED_PAD = 16


class BurstMaker:
    """Payloads to frames with silence on each side, in which a radio can start up and stop."""

    def __init__(self, w: Waveform, rate: float, pad_s: float = PAD_S) -> None:
        self.transmitter = dsp.Transmitter(w)
        self.frames = self.aligned = self.frame_samples = self.samples = 0
        self._resampler = dsp.Resampler(w.sample_rate, rate, passband=_native.passband_for(w, rate))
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
