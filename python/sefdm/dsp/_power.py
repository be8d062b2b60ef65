# SPDX-License-Identifier: GPL-3.0-or-later
"""The power of a transmitter's frames, which a simulation needs in order to set an SNR."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from .._waveform import Waveform
from ._arrays import as_vector
from ._link import ChannelReport, Transmitter

_SAMPLES = 1 << 16  # enough for 0.05 dB, and few enough to follow a slider
_REPORTED_NOISE = 0.01  # a usual receiver's, which bounds the alignment signal in a notch


def frame_power(
    w: Waveform, payload_len: int, shaped: bool = False, taps: ArrayLike = (1,)
) -> float:
    """The mean sample power of frames with random payloads, after a channel with these `taps`.

    Noise with a variance of this over `10 ** (snr_db / 10)` gives the SNR that a receiver reports.
    It is near 0.25 squared, but zero padding, pilots, shaping and echoes each change it. With the
    guard `as`, the frames are aligned to these taps.
    """
    channel = as_vector("taps", taps)
    if not (channel.any() and np.isfinite(channel).all()):
        raise ValueError("taps must be finite numbers, and not all zero")
    transmitter, random = Transmitter(w, shaped), np.random.default_rng(0)
    if w.guard == "as":
        transmitter.set_channel(ChannelReport(channel / np.linalg.norm(channel), _REPORTED_NOISE))
    frame_len = transmitter.frame_len(payload_len) - 2 * transmitter.ringing
    count = 1 + _SAMPLES // frame_len
    frames = [transmitter.transmit(random.bytes(payload_len)) for _ in range(count)]
    energy = sum(np.sum(np.abs(np.convolve(frame, channel)) ** 2) for frame in frames)
    return float(energy / (count * frame_len))
