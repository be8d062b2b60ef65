# SPDX-License-Identifier: GPL-3.0-or-later
"""What `pilot_spacing=24` gains on a still channel, and how much movement it bears."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
from gnuradio import sefdm
from gnuradio.sefdm import dsp

from .harness import Effort, Samples, Table, benchmark, noise, payloads

_SIZE, _GAP, _SPACINGS = 1500, 200, (6, 24)
#: Each link, and an Eb/N0 in dB within 2 dB of what it needs.
_LINKS: tuple[tuple[str, dict[str, Any], float], ...] = (
    ("wlan-matched", {}, 5.5),
    ("wlan", {"alpha": 1, "modulation": "16qam", "fec": "ldpc-3/4"}, 6.5),
    ("wlan", {"fec": "ldpc-1/2"}, 2.8),
    ("wlan", {}, 11),
)
_REACH_DB, _HALVINGS = 2.5, 7

Channel = Callable[[sefdm.Waveform, Samples, int], Samples]


def _usrp_defaults(w: sefdm.Waveform, x: Samples, seed: int) -> Samples:
    """The software USRP's default echo, leak, phase noise, offset, clock error and DC."""
    ppm, echo, dc_db = 1e-6, 10 ** (-15 / 20) * np.exp(1j * np.pi / 3), -15
    faults = dsp.Impairments(w, seed=seed, leak_db=-25, phase_noise_hz=5, cfo_hz=700)
    y = np.convolve(faults.apply(x), np.array([1, 0, echo]) / np.hypot(1, abs(echo)))
    # A clock error this small is a delay that grows, which is a first-order change.
    spectrum, turns = np.fft.fft(y), -2j * np.pi * np.fft.fftfreq(len(y), 1)
    spectrum *= np.exp(turns * np.random.default_rng(seed).random())
    slope = np.fft.ifft(spectrum * turns)
    y = np.fft.ifft(spectrum) + ppm * np.arange(len(y)) * slope + 0.25 * 10 ** (dc_db / 20)
    return y.astype(np.complex64)


def _fading(doppler_hz: float) -> Channel:
    def through(w: sefdm.Waveform, x: Samples, seed: int) -> Samples:
        return dsp.TdlChannel(w, "tdl-c", 300e-9, doppler_hz=doppler_hz, seed=seed).filter(x)

    return through


class _Packets:
    """Shaped packets that have passed a channel, and wait for their noise."""

    def __init__(self, w: sefdm.Waveform, channel: Channel, count: int) -> None:
        tx = dsp.Transmitter(w, shaped=True)
        sent = [tx.transmit(payload) for payload in payloads(count, _SIZE)]
        self.length = len(sent[0])
        self._bit_energy = np.mean([np.sum(abs(x) ** 2) for x in sent]) / (8 * _SIZE)
        heard = [channel(w, np.pad(x, _GAP), seed) for seed, x in enumerate(sent)]
        self._heard = np.array(heard, np.complex64)
        self._noise = noise(self._heard.shape, 1)
        self._rx = dsp.Receiver(w)

    def delivered(self, ebn0_db: float) -> float:
        level = np.float32(np.sqrt(self._bit_energy / 10 ** (ebn0_db / 10)))
        rows = self._heard + level * self._noise
        return sum(len(self._rx.receive(y) + self._rx.flush()) for y in rows) / len(rows)

    def needed(self, guess_db: float) -> float:
        """The Eb/N0 for 90 % delivery."""
        step = _REACH_DB
        for _ in range(_HALVINGS):
            step /= 2
            guess_db += -step if self.delivered(guess_db) >= 0.9 else step
        return guess_db


def _name(w: sefdm.Waveform) -> str:
    return f"alpha {w.alpha:g}, `{w.modulation}`, `{w.fec}`"


@benchmark("sparse-pilots", slow=True)
def gains(effort: Effort) -> Table:
    """What a pilot spacing of 24 gains over 6, for shaped 1500-byte packets on `wlan`.

    The channel is still, with the software USRP's default faults, applied in NumPy. Goodput counts
    whole bursts. The Eb/N0 is for 90 % delivery of 400 packets, with all of a burst's energy
    charged to its payload, and is good to about 0.05 dB.
    """
    table = Table(["Link", "More goodput", "Eb/N0 at 6", "Eb/N0 at 24"], timed=False)
    for preset, changes, guess_db in _LINKS:
        w = sefdm.Waveform.preset(preset, **changes)
        dense, sparse = (
            _Packets(w.replace(pilot_spacing=spacing), _usrp_defaults, effort.count(400))
            for spacing in _SPACINGS
        )
        needed = (f"{packets.needed(guess_db):.2f} dB" for packets in (dense, sparse))
        table.add(_name(w), f"{100 * (dense.length / sparse.length - 1):.1f} %", *needed)
    return table


@benchmark("sparse-pilots-doppler", slow=True)
def doppler(effort: Effort) -> Table:
    """The share of 1500-byte `wlan-matched` packets delivered, against the largest Doppler shift.

    Each of 150 packets has its own draw of TDL-C with 300 ns of delay spread, at an Eb/N0 of 16 dB.
    The symbol rate is 62.5 kHz.
    """
    shifts = (0, 100, 200, 400, 800, 1600)
    table = Table(["Pilot spacing", *(f"{hz} Hz" for hz in shifts)], timed=False)
    for spacing in _SPACINGS:
        w = sefdm.Waveform.preset("wlan-matched", pilot_spacing=spacing)
        shares = (_Packets(w, _fading(hz), effort.count(150)).delivered(16) for hz in shifts)
        table.add(str(spacing), *(f"{100 * share:.0f} %" for share in shares))
    return table
