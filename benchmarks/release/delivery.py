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
from pathlib import Path
from typing import Any

import numpy as np
from gnuradio import sefdm
from gnuradio.sefdm import dsp
from numpy.typing import NDArray

from ..harness import Samples, Table, noise
from . import common
from .common import ALLOWED_LOSS_DB, CHANNELS, GUARDS, PRESETS, curve_names, matching, verdict

_FILE = "delivery.npz"
_OTHER_CODES = ("conv-3/4", "ldpc-1/3", "ldpc-2/3", "ldpc-3/4", "ldpc-5/6")
_DENSE_MODES = ("16qam conv-1/2", "16qam ldpc-1/2", "64qam ldpc-3/4")
_OWN_GUARDS = ("nb-iot zp", "nb-iot-30k as", "cp-free-ofdm as", "lte-5mhz zp", "wlan-half zp")
NAMES = [
    *curve_names(PRESETS, GUARDS, CHANNELS, ["uncoded", "coded"]),
    *curve_names(["wlan-half"], GUARDS, CHANNELS, ["coded"]),
    *curve_names(["wlan"], GUARDS, CHANNELS, ["ldpc-1/2"]),
    *curve_names(_OWN_GUARDS, CHANNELS, ["ldpc-1/2"]),
    *curve_names(["wlan zp"], CHANNELS, _OTHER_CODES + _DENSE_MODES),
    *curve_names(["wlan cp"], CHANNELS, ["ofdm 16qam ldpc-1/2"]),
]
PAYLOAD_LEN = {"nb-iot": 100, "nb-iot-30k": 100, "cp-free-ofdm": 300, "lte-5mhz": 300}
PAYLOAD_LEN |= {"wlan": 200, "wlan-half": 200}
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
        preset, _, channel, *_ = name.split()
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
    preset, guard, _, *mode = name.split()
    w = common.waveform(preset, guard, mode)
    rx = dsp.Receiver(w)
    numbers = range(batch * BATCH, (batch + 1) * BATCH)
    return np.array([_Trial(name, w, rx, number).threshold() for number in numbers])


def _best_pin(name: str) -> tuple[str, NDArray[np.int_]]:
    """The release with the lowest thresholds, and those. It stands for all the releases."""
    found = {}
    for release in reversed(common.RELEASES):
        with np.load(common.DATA / release / _FILE) as pins:
            if name in pins:
                found[release] = pins[name].astype(int)
    return min(found.items(), key=lambda item: item[1].mean())


def loss(name: str) -> tuple[float, float, int]:
    """The mean rise of the thresholds in dB, its standard error, and the packets compared."""
    pinned = _best_pin(name)[1].reshape(BATCHES, BATCH)
    rises: list[float] = []
    for batch in range(BATCHES):
        rises += list(STEP_DB * (thresholds(name, batch) - pinned[batch]))
        mean, error = float(np.mean(rises)), float(np.std(rises) / np.sqrt(len(rises)))
        if mean + 2 * error < ALLOWED_LOSS_DB:
            break
    return mean, error, len(rises)


def compare(words: Sequence[str]) -> Table:
    table = Table(
        ["Curve", "Best release", "Its SNR for 90 %", "Packets", "Loss, dB", ""], timed=False
    )
    for name in matching(NAMES, words):
        release, pinned = _best_pin(name)
        index = int(np.quantile(pinned, 0.9, method="higher"))
        floor = f"never: {100 * np.mean(pinned < NEVER):.0f} % at most"
        needed = f"{SNRS_DB[index]:.1f} dB" if index < NEVER else floor
        mean, error, count = loss(name)
        table.add(name, release, needed, str(count), f"{mean:+.2f} ± {error:.2f}", verdict(mean))
    return table


def pin(folder: Path) -> None:
    curves: dict[str, Any] = {
        name: np.concatenate([thresholds(name, batch) for batch in range(BATCHES)]).astype(np.uint8)
        for name in NAMES
    }
    np.savez_compressed(folder / _FILE, **curves)
