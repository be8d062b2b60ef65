# SPDX-License-Identifier: GPL-3.0-or-later
"""Two stations and the channels between them, sample by sample."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from .._waveform import Waveform
from ..dsp import frame_power
from ..dsp._arrays import Samples
from ._station import Station

Channel = Callable[[Samples], Samples]

_PIECE_S, _MAX_PIECE = 1e-3, 1 << 16  # samples are exchanged in pieces, as with a radio


class Pair:
    """`channels[side]` carries what that side sends, and None leaves it as it is.

    Noise is added for `snr_db`, which counts a burst's mean power before the channel. In half
    duplex a station hears nothing of its peer while it transmits. `options` go to both stations.
    """

    def __init__(
        self,
        w: Waveform,
        snr_db: float,
        channels: Sequence[Channel | None] = (None, None),
        seed: int = 0,
        **options: Any,
    ) -> None:
        self.stations = [Station(w, 1 + side, 2 - side, seed=seed, **options) for side in (0, 1)]
        self.snr_db, self.time_s = snr_db, 0.0
        self._channels, self._half_duplex = channels, options.get("half_duplex", False)
        self._rng = np.random.default_rng(seed)
        self._power = frame_power(w.replace(fec="none"), 200, shaped=True)
        piece = min(max(1, round(_PIECE_S * w.sample_rate)), _MAX_PIECE)
        self._piece_s = piece / w.sample_rate
        self._on_air = [np.zeros(piece, np.complex64)] * 2

    def _heard_by(self, side: int) -> Samples:
        sent, channel = self._on_air[1 - side], self._channels[1 - side]
        signal = channel(sent) if channel else sent
        if self._half_duplex:
            signal = signal * (self._on_air[side] == 0)
        parts = self._rng.standard_normal(2 * len(signal), np.float32)
        deviation = np.float32(np.sqrt(self._power / 2) * 10 ** (-self.snr_db / 20))
        return signal + (deviation * parts).view(np.complex64)

    def run(self, seconds: float, busy: Sequence[int] = (0,), size: int = 1500) -> list[float]:
        """Keeps the queues of the `busy` sides full. Returns each side's goodput, in bit/s."""
        pieces, arrived = max(1, round(seconds / self._piece_s)), [0, 0]
        for _ in range(pieces):
            for side in busy:
                while self.stations[side].send(bytes(size)):
                    pass
            self._on_air = [end.exchange(self._heard_by(i)) for i, end in enumerate(self.stations)]
            for side in (0, 1):
                arrived[side] += sum(map(len, self.stations[1 - side].receive()))
        self.time_s += pieces * self._piece_s
        return [8 * count / (pieces * self._piece_s) for count in arrived]
