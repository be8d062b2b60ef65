# SPDX-License-Identifier: GPL-3.0-or-later
"""The SNR at which a link delivers nine packets in ten."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from gnuradio import sefdm
from gnuradio.sefdm import dsp

from .harness import noise, payloads

SHARE = 0.9
LOWEST_DB, HIGHEST_DB, PRECISION_DB = -12.0, 39.2, 0.05
GAP = 200
SCOUTS = 16


def quantile_db(arrives: Callable[[int, float], bool], count: int, share: float = SHARE) -> float:
    """Bisects for the SNR at which this share of the packets arrive, or infinity.

    A packet that arrives at one SNR is taken to arrive at any higher one. So each step tries only
    the packets that are still in doubt. A few packets first show where most arrive, and a start
    from there leaves few in doubt: the search costs about two tries a packet.
    """
    low, high = LOWEST_DB, HIGHEST_DB
    middle, stride = (low + high) / 2, high - low
    if count > 5 * SCOUTS:
        middle, stride = min(quantile_db(arrives, SCOUTS, 0.7), high - 1), 4 * PRECISION_DB
    doubtful, sure = list(range(count)), 0
    while high - low > 1.5 * PRECISION_DB:
        arrived = {index for index in doubtful if arrives(index, middle)}
        if sure + len(arrived) >= share * count:
            high, doubtful = middle, sorted(arrived)
            middle = max((low + high) / 2, high - stride)
        else:
            low, sure = middle, sure + len(arrived)
            doubtful = [index for index in doubtful if index not in arrived]
            middle = min((low + high) / 2, low + stride)
        stride *= 2
    return high if high < HIGHEST_DB else math.inf


def needed_snr_db(
    w: sefdm.Waveform,
    size: int,
    count: int,
    *,
    cfo_hz: float = 20e3,
    fading: bool = False,
    shaped: bool = False,
    **options: Any,
) -> float:
    """For whole packets, each with its own fractional delay and, with `fading`, draw of TDL-C.

    SNR is a burst's mean sample power, before the channel, over the noise variance.
    """
    sent, rng = payloads(count, size), np.random.default_rng(0)
    tx, rx = dsp.Transmitter(w, shaped=shaped), dsp.Receiver(w, **options)
    signals = []
    for index, payload in enumerate(sent):
        burst = tx.transmit(payload)
        x = np.pad(burst / np.sqrt(np.mean(abs(burst) ** 2)), GAP)
        if fading:
            x = dsp.TdlChannel(w, "tdl-c", 300e-9, seed=index).filter(x)
        x = dsp.fractional_delay(x, rng.random())
        turns = cfo_hz / w.sample_rate * np.arange(len(x)) + rng.random()
        signals.append((x * np.exp(2j * np.pi * turns)).astype(np.complex64))

    def arrives(index: int, snr_db: float) -> bool:
        y = signals[index] + noise(len(signals[index]), 10 ** (-snr_db / 10), index)
        return [packet.payload for packet in rx.receive(y) + rx.flush()] == [sent[index]]

    return quantile_db(arrives, count)
