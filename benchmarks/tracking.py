# SPDX-License-Identifier: GPL-3.0-or-later
"""What the observer follows: fading and phase noise."""

from __future__ import annotations

import numpy as np
from gnuradio import sefdm
from gnuradio.sefdm import dsp

from .harness import Effort, Table, benchmark, noise, payloads

SIZE, GAP = 100, 300


def _delivered(
    w: sefdm.Waveform, snr_db: float, count: int, doppler_hz: float = 0, linewidth: float = 0
) -> str:
    """`linewidth` is in symbol rates. With Doppler, each packet has its own draw of TDL-C."""
    rng = np.random.default_rng(0)
    tx, rx, delivered = dsp.Transmitter(w), dsp.Receiver(w), 0
    for index, payload in enumerate(payloads(count, SIZE)):
        burst = tx.transmit(payload)
        x = np.pad(burst / np.sqrt(np.mean(abs(burst) ** 2)), GAP)
        if doppler_hz:
            x = dsp.TdlChannel(w, "tdl-c", 300e-9, doppler_hz=doppler_hz, seed=index).filter(x)
        steps = np.sqrt(2 * np.pi * linewidth / w.symbol_period) * rng.normal(size=len(x))
        steps += 2 * np.pi * rng.uniform(-0.2, 0.2) / w.symbol_len
        y = x * np.exp(1j * np.cumsum(steps)) + noise(len(x), 10 ** (-snr_db / 10), index)
        delivered += [packet.payload for packet in rx.receive(y) + rx.flush()] == [payload]
    return f"{100 * delivered / count:.0f} %"


@benchmark("doppler", slow=True)
def doppler(effort: Effort) -> Table:
    """The share of 100-byte packets delivered, against the largest Doppler shift.

    TDL-C has 300 ns of delay spread, and a new draw for each packet.
    """
    shifts = (100, 300, 600, 900)
    table = Table(["`nb-iot` on TDL-C at 20 dB", *(f"{hz} Hz" for hz in shifts)], timed=False)
    for fec in ("conv-1/2", "none"):
        w = sefdm.Waveform.preset("nb-iot", fec=fec)
        table.add(f"`{fec}`", *(_delivered(w, 20, effort.count(1000), hz) for hz in shifts))
    return table


@benchmark("phase-noise", slow=True)
def phase_noise(effort: Effort) -> Table:
    """The share of 100-byte packets delivered, when the oscillators' phase is a random walk."""
    widths = (0.002, 0.005, 0.016)
    table = Table(["Linewidth, in symbol rates", *(f"{each:g}" for each in widths)], timed=False)
    for preset, fec, snr_db in (
        ("nb-iot", "none", 10),
        ("wlan", "none", 20),
        ("wlan", "conv-1/2", 10),
    ):
        w, count = sefdm.Waveform.preset(preset, fec=fec), effort.count(500)
        shares = (_delivered(w, snr_db, count, linewidth=each) for each in widths)
        table.add(f"`{preset}`, code `{fec}`, {snr_db} dB", *shares)
    return table
