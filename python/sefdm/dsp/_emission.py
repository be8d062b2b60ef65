# SPDX-License-Identifier: GPL-3.0-or-later
"""The spectrum that a transmitter's whole frames occupy."""

from __future__ import annotations

import dataclasses
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from .._waveform import Waveform
from ._arrays import Samples
from ._channel import TdlChannel
from ._link import Receiver, Transmitter
from ._scalars import as_whole
from ._spectrum import power_density

_BINS_A_SPACING = 16
_SOUNDING_SNR_DB = 34  # what uncoded 64-QAM needs in fading


@dataclasses.dataclass(frozen=True)
class Emission:
    """`power` is each frequency's share of the total. `width_hz` is the subcarriers' own band."""

    frequency_hz: NDArray[np.float64]
    power: NDArray[np.float64]
    width_hz: float

    def occupied_hz(self, share: float = 0.99) -> float:
        """The width that leaves half of the remaining power on each side."""
        edges = [(1 - share) / 2, (1 + share) / 2]
        low, high = np.interp(edges, np.cumsum(self.power), self.frequency_hz)
        return float(high - low)

    def leakage_db(self, widths_away: float = 1.25) -> float:
        """The share of the power in a band of `width_hz` this far from the carrier.

        It is that of the worse side, and NaN if such a band lies wholly outside the sample rate.
        """
        offsets = (-widths_away * self.width_hz, widths_away * self.width_hz)
        bands = [np.abs(self.frequency_hz - offset) <= self.width_hz / 2 for offset in offsets]
        leaked = max(self.power[band].sum() for band in bands)
        return float(10 * np.log10(leaked)) if leaked > 0 else np.nan


def _frames(w: Waveform, shaped: bool, payload_len: int, seed: int) -> Iterator[Samples]:
    rng, tx = np.random.default_rng(seed), Transmitter(w, shaped=shaped)
    rx = Receiver(w) if w.guard == "as" else None
    while True:
        if rx is not None:
            tx.set_channel(None)
            taps = TdlChannel(w, "tdl-c", 300e-9, seed=int(rng.integers(2**63))).taps
            heard = np.convolve(np.pad(tx.transmit(b"sounding"), w.symbol_len), taps)
            noise_var = np.mean(np.abs(heard) ** 2) / 10 ** (_SOUNDING_SNR_DB / 10)
            noise = np.sqrt(noise_var / 2) * rng.standard_normal(2 * heard.size).view(complex)
            rx.receive(heard + noise)
            rx.flush()
            tx.set_channel(rx.channel)
        yield tx.transmit(rng.bytes(payload_len))


def emission(
    w: Waveform, shaped: bool, *, payload_len: int = 100, frames: int = 40, seed: int = 0
) -> Emission:
    """The mean spectrum of frames with random payloads, from the transform of each whole frame.

    With the guard `as`, each frame is aligned to a receiver's report of a new draw of TDL-C, with
    300 ns of delay spread and 34 dB of SNR. So it has both the sounding and the alignment signal.
    """
    source = _frames(w, shaped, payload_len, seed)
    bursts = [next(source) for _ in range(as_whole("frames", frames, 1))]
    size = 1 << (max(2 * bursts[0].size, _BINS_A_SPACING * w.dft_len) - 1).bit_length()
    power = np.zeros(size)
    for burst in bursts:
        power += burst.size * power_density(burst, size, tapered=False)
    return Emission(
        (np.arange(size) / size - 0.5) * w.sample_rate,
        power / power.sum(),
        (w.subcarriers + w.dc_gap) * w.sample_rate / w.dft_len,
    )
