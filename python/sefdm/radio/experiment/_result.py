# SPDX-License-Identifier: GPL-3.0-or-later
"""The tally of known payloads that were sent and heard."""

from __future__ import annotations

import dataclasses
from typing import Any

import numpy as np

from ... import dsp
from ..stream import NO_SAMPLES, Samples

_KEPT_SYMBOLS = 1 << 13


@dataclasses.dataclass
class LinkResult:
    """`bits` and `bit_errors` cover the frames whose header decoded, whatever their CRC.

    A frame that was on its way while the host dropped samples says nothing of the link. It is
    `resent`, and only its last try is counted. Frames that never had a clean try are `unjudged`,
    and are not among those `sent`.
    """

    sent: int = 0
    delivered: int = 0
    bits: int = 0
    bit_errors: int = 0
    frame_bit_errors: list[int] = dataclasses.field(default_factory=list)
    snr_db: float | None = None
    cfo_hz: float | None = None
    aligned: int = 0
    air_samples: int = 0
    counters: dict[str, int] = dataclasses.field(default_factory=dict)
    radio: dict[str, Any] = dataclasses.field(default_factory=dict)
    samples: Samples = dataclasses.field(default_factory=lambda: NO_SAMPLES)
    symbols: Samples = dataclasses.field(default_factory=lambda: NO_SAMPLES)
    wrong: int = 0
    resent: int = 0
    unjudged: int = 0


def score(result: LinkResult, sent: bytes, packet: dsp.Packet) -> None:
    errors = (int.from_bytes(sent) ^ int.from_bytes(packet.payload)).bit_count()
    result.frame_bit_errors.append(errors)
    result.bits += 8 * len(sent)
    result.bit_errors += errors
    result.delivered += packet.crc_ok and not errors
    result.wrong += packet.crc_ok and errors > 0
    if result.symbols.size < _KEPT_SYMBOLS:
        result.symbols = np.concatenate((result.symbols, np.ravel(packet.symbols)))
