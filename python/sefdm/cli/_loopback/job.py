# SPDX-License-Identifier: GPL-3.0-or-later
"""What a loopback is asked to do, and what comes of it."""

from __future__ import annotations

import dataclasses
from typing import Any

from ... import Waveform, dsp
from ...dsp._arrays import Samples
from ...dsp._scalars import as_whole


@dataclasses.dataclass(frozen=True)
class Job:
    w: Waveform
    packets: int
    payload_len: int
    seed: int
    detector: str
    receiver: str

    def __post_init__(self) -> None:
        as_whole("packets", self.packets, 1, 10**9)
        as_whole("payload_len", self.payload_len, 1, dsp.Transmitter(self.w).max_payload)
        as_whole("seed", self.seed, 0, 2**63 - 2)


@dataclasses.dataclass(frozen=True)
class Outcome:
    """`figures` are ready for JSON. `symbols` are received points, for a constellation plot."""

    figures: dict[str, Any]
    symbols: Samples
