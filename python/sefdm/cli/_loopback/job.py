# SPDX-License-Identifier: GPL-3.0-or-later
"""What a loopback is asked to do, and what comes of it."""

from __future__ import annotations

import dataclasses
from typing import Any

from ... import Waveform, dsp
from ...radio.stream import Samples, check_rates, checked_rate


def _check_count(name: str, value: int, low: int, high: int) -> None:
    if not low <= value <= high:
        raise ValueError(f"{name} is {value}; it must be from {low} to {high}")


@dataclasses.dataclass(frozen=True)
class Job:
    w: Waveform
    packets: int
    payload_len: int
    seed: int
    shaped: bool
    stream_rate: float | None
    receiving: dict[str, Any]  # the arguments that `dsp.Receiver` and `packet_rx` share

    def __post_init__(self) -> None:
        _check_count("packets", self.packets, 1, 10**9)
        _check_count(
            "payload_len",
            self.payload_len,
            1,
            dsp.Transmitter(self.w, shaped=self.shaped).max_payload,
        )
        _check_count("seed", self.seed, 0, 2**63 - 2)
        check_rates(self.w, self.rate, "the stream's", "change --stream-rate")

    @property
    def rate(self) -> float:
        if self.stream_rate is None:
            return self.w.sample_rate
        return checked_rate("stream_rate", self.stream_rate)


@dataclasses.dataclass(frozen=True)
class Outcome:
    """`figures` are ready for JSON. `symbols` are received points, for a constellation plot."""

    figures: dict[str, Any]
    symbols: Samples
