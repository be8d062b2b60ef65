# SPDX-License-Identifier: GPL-3.0-or-later
"""What a waveform needs of the stream that carries it."""

from __future__ import annotations

from ... import Waveform, _native


def width_hz(w: Waveform) -> float:
    """The subcarriers' spacing, times the positions that they span."""
    return (w.subcarriers + w.dc_gap) * w.sample_rate / w.dft_len


def check_rates(w: Waveform, rate: float, whose: str, cure: str) -> None:
    """Refuses a rate at which the waveform cannot be carried."""
    try:
        _native.checked_stream_rate(w, rate, 0)
    except ValueError as error:
        problem = str(error).removeprefix("stream_rate ")
        raise ValueError(f"{whose} rate {problem}; {cure}") from None
