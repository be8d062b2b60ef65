# SPDX-License-Identifier: GPL-3.0-or-later
"""The spectrum of the loopback's frames."""

from __future__ import annotations

from ... import Waveform, dsp

_SAMPLES = 1 << 19  # to average over
_MAX_FRAMES = 100
_MAX_FRAME_SAMPLES = 1 << 21


def measure_bandwidth(w: Waveform, payload_len: int, shaped: bool) -> dsp.Emission:
    frame_len = dsp.Transmitter(w, shaped=shaped).frame_len
    while payload_len > 1 and frame_len(payload_len) > _MAX_FRAME_SAMPLES:
        payload_len //= 2
    frames = min(_MAX_FRAMES, 1 + _SAMPLES // frame_len(payload_len))
    return dsp.emission(w, shaped, payload_len=payload_len, frames=frames)


def bandwidth_figures(band: dsp.Emission, prefix: str) -> dict[str, float]:
    return {
        f"{prefix}bandwidth_hz": band.width_hz,
        f"{prefix}occupied_90_hz": band.occupied_hz(0.9),
        f"{prefix}occupied_99_hz": band.occupied_hz(0.99),
    }
