# SPDX-License-Identifier: GPL-3.0-or-later
"""The SNR at which each modem delivers nine packets in ten."""

from __future__ import annotations

from bisect import bisect_left
from collections.abc import Callable
from functools import partial

import numpy as np
from gnuradio import sefdm

from . import flowgraphs, peers
from .harness import Effort, Samples, Table, benchmark, bursts, on_air, payloads, receive

SNRS_DB = np.arange(-4, 28, 0.25)


def stock_receive(samples: Samples) -> int:
    playback = flowgraphs.Playback(np.pad(samples.ravel(), (0, 4000)), flowgraphs.stock_rx(200))
    playback()
    return playback.delivered


def _share(
    frames: list[Samples], cfo: float, deliver: Callable[[Samples], int], snr_db: float
) -> float:
    return deliver(on_air(frames, snr_db, cfo, gap=400)) / len(frames)


def needed_db(frames: list[Samples], cfo: float, deliver: Callable[[Samples], int]) -> str:
    index = bisect_left(
        SNRS_DB, True, key=lambda snr_db: _share(frames, cfo, deliver, snr_db) >= 0.9
    )
    return f"{SNRS_DB[index]:g} dB" if index < len(SNRS_DB) else "never"


@benchmark("sensitivity")
def thresholds(effort: Effort) -> Table:
    """The SNR at which each modem delivers nine packets in ten, in white noise.

    Each point is 400 packets, each with its own fractional delay. The offset is 5 kHz for `nb-iot`,
    and 20 kHz at 5 Msps for the rest. SNR is a burst's mean sample power over the noise variance,
    and is searched in steps of 0.25 dB.
    """
    table = Table(["Modem", "Bytes", "Samples a burst", "SNR for 90 %", "Delivered"], timed=False)
    count = effort.count(400)

    def add(
        name: str,
        size: int,
        frames: list[Samples],
        cfo: float,
        deliver: Callable[[Samples], int],
        stated_db: float,
    ) -> None:
        stated = f"{100 * _share(frames, cfo, deliver, stated_db):.1f} % at {stated_db} dB"
        table.add(name, str(size), str(len(frames[0])), needed_db(frames, cfo, deliver), stated)

    for name, w, size, cfo_hz, stated_db in (
        ("`nb-iot`", sefdm.Waveform.preset("nb-iot"), 100, 5e3, 3),
        ("`wlan`", sefdm.Waveform.preset("wlan"), 200, 20e3, 11),
        ("`wlan`, `conv-1/2`", sefdm.Waveform.preset("wlan", fec="conv-1/2"), 200, 20e3, 5.5),
        ("`wlan`, alpha 1, CP", sefdm.Waveform.preset("wlan", alpha=1, guard="cp"), 200, 20e3, 11),
    ):
        frames = bursts(w, payloads(count, size))
        add(name, size, frames, cfo_hz / w.sample_rate, partial(receive, w), stated_db)
    sent, cfo = payloads(count, 200), 20e3 / 5e6
    add("liquid-dsp", 200, [*map(peers.liquid_burst, sent)], cfo, peers.liquid_receive, 11)
    add("`ofdm_rx`", 200, flowgraphs.stock_bursts(sent), cfo, stock_receive, 11)
    return table
