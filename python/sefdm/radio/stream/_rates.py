# SPDX-License-Identifier: GPL-3.0-or-later
"""What a waveform needs of the stream that carries it."""

from __future__ import annotations

from ... import Waveform, _native


def occupied_hz(w: Waveform) -> float:
    """From the first subcarrier's outer null to the last one's."""
    return _native.occupied_band(w) * w.sample_rate


def check_rates(w: Waveform, rate: float, whose: str, cure: str) -> None:
    """Refuses a rate at which the waveform cannot be carried."""
    try:
        _native.checked_stream_rate(w, rate, 0)
    except ValueError as error:
        problem = str(error).removeprefix("stream_rate ")
        raise ValueError(f"{whose} rate {problem}; {cure}") from None
