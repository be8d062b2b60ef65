# SPDX-License-Identifier: GPL-3.0-or-later
"""Delivery curves of whole packets through `dsp.Receiver`, compared packet by packet.

A packet's payload, channel, delay, frequency offset and noise depend only on its number. Only its
level varies, so it has a threshold: the SNR from which it is delivered. The delivery curve is the
distribution of the thresholds, and their mean change is the mean gap between two curves, in dB.
Every packet counts towards that, where a count at one SNR learns only from those near the edge.
"""

from __future__ import annotations

from bisect import bisect_left
from collections.abc import Sequence
from typing import Any

import numpy as np
from gnuradio import sefdm
from gnuradio.sefdm import dsp
from numpy.typing import NDArray

from ..harness import Samples, Table, noise
from .common import ALLOWED_LOSS_DB, DATA, curve_names, matching, verdict

PINS = DATA / "delivery.npz"
NAMES = curve_names("uncoded", "coded")
PAYLOAD_LEN = {"nb-iot": 100, "nb-iot-30k": 100, "cp-free-ofdm": 300, "wlan": 200, "lte-5mhz": 300}
#: SNRs are those of the received burst, after fading. A threshold is an index into them.
STEP_DB = 0.375
SNRS_DB = -10 + STEP_DB * np.arange(128)
NEVER = len(SNRS_DB)
#: A comparison takes batches of packets until it has clearly passed, or the pinned ones run out.
BATCH, BATCHES = 50, 4
_MARGIN = 400  # samples of noise alone on each side of a frame
_NOISE_VAR = 1e-4
_SOUNDING_DB = 30  # of the frame from whose report guard `as` aligns


class _Trial:
    """One packet on its way to a receiver."""

    def __init__(self, name: str, w: sefdm.Waveform, rx: dsp.Receiver, number: int) -> None:
        preset, _, channel, _ = name.split()
        rng = np.random.default_rng(number)
        self._rx, self._payload = rx, rng.bytes(PAYLOAD_LEN[preset])
        self._delay, self._cfo = rng.random(), rng.uniform(-0.5, 0.5) / w.symbol_len
        self._dither_db = STEP_DB * rng.uniform(-0.5, 0.5)  # so that rounding averages out
        self._taps = dsp.TdlChannel(w, channel, seed=number).taps if channel != "awgn" else [1]

        tx = dsp.Transmitter(w)
        self._signal = self._propagate(tx.transmit(self._payload))
        self._noise = noise(len(self._signal), _NOISE_VAR, seed=number)
        if w.guard == "as":
            self._delivered(_SOUNDING_DB)
            tx.set_channel(rx.channel)
            self._signal = self._propagate(tx.transmit(self._payload))

    def _propagate(self, frame: Samples) -> Samples:
        """The frame as it arrives, at an SNR of 0 dB."""
        size = 1 << (len(frame) + 2 * _MARGIN).bit_length()
        delay = np.exp(-2j * np.pi * np.fft.fftfreq(size, 1) * (_MARGIN + self._delay))
        y = np.fft.ifft(np.fft.fft(frame, size) * np.fft.fft(self._taps, size) * delay)
        y = y[: len(frame) + 2 * _MARGIN]
        y *= np.exp(2j * np.pi * self._cfo * np.arange(len(y)))
        return (y * np.sqrt(_NOISE_VAR * len(frame) / np.vdot(y, y).real)).astype(np.complex64)

    def _delivered(self, snr_db: float) -> bool:
        gain = np.float32(10 ** ((snr_db + self._dither_db) / 20))
        packets = self._rx.receive(gain * self._signal + self._noise) + self._rx.flush()
        return [packet.payload for packet in packets] == [self._payload]

    def threshold(self) -> int:
        """NEVER if the packet is lost even at the highest SNR, as under an error floor."""
        if not self._delivered(SNRS_DB[-1]):
            return NEVER
        return bisect_left(SNRS_DB.tolist(), True, hi=NEVER - 1, key=self._delivered)


def thresholds(name: str, batch: int) -> NDArray[np.int_]:
    preset, guard, _, coding = name.split()
    w = sefdm.Waveform.preset(preset, guard=guard, fec="conv-1/2" if coding == "coded" else "none")
    rx = dsp.Receiver(w)
    numbers = range(batch * BATCH, (batch + 1) * BATCH)
    return np.array([_Trial(name, w, rx, number).threshold() for number in numbers])


def loss(name: str) -> tuple[float, float, int]:
    """The mean rise of the thresholds in dB, its standard error, and the packets compared."""
    with np.load(PINS) as pins:
        pinned = pins[name].reshape(BATCHES, BATCH)
    rises: list[float] = []
    for batch in range(BATCHES):
        rises += list(STEP_DB * (thresholds(name, batch) - pinned[batch]))
        mean, error = float(np.mean(rises)), float(np.std(rises) / np.sqrt(len(rises)))
        if mean + 2 * error < ALLOWED_LOSS_DB:
            break
    return mean, error, len(rises)


def compare(words: Sequence[str]) -> Table:
    table = Table(["Curve", "Release, SNR for 90 %", "Packets", "Loss, dB", ""], timed=False)
    for name in matching(NAMES, words):
        with np.load(PINS) as pins:
            pinned = pins[name]
        index = np.quantile(pinned, 0.9, method="higher")
        floor = f"never: {100 * np.mean(pinned < NEVER):.0f} % at most"
        needed = f"{SNRS_DB[index]:.1f} dB" if index < NEVER else floor
        mean, error, count = loss(name)
        table.add(name, needed, str(count), f"{mean:+.2f} ± {error:.2f}", verdict(mean))
    return table


def pin() -> None:
    curves: dict[str, Any] = {
        name: np.concatenate([thresholds(name, batch) for batch in range(BATCHES)]).astype(np.uint8)
        for name in NAMES
    }
    np.savez_compressed(PINS, **curves)
