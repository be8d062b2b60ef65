# SPDX-License-Identifier: GPL-3.0-or-later
"""Uncoded SEFDM beside OFDM at equal spectral efficiency, through the simulator."""

from __future__ import annotations

import numpy as np
from gnuradio import sefdm
from gnuradio.sefdm import sim

from .harness import Effort, Table, benchmark

#: A channel and the bit error rate to reach on it.
CHANNELS = (("awgn", 1e-4), ("tdl-c", 1e-3))


def _needed_db(link: sim.Link, target: float, effort: Effort) -> str:
    """Eb/N0 for the target, interpolated between the two points that enclose it."""
    step = 1 if link.channel == "awgn" else 2
    before = None
    for ebn0_db in range(0, 42, step):
        # Errors come in bursts, so a point near the target runs to its full length.
        for bits in (effort.count(1e5), effort.count(4e6)):
            point = sim.sweep(link, ebn0_db, min_errors=1e12, max_bits=bits).curves[0].points[0]
            if point.ber > 10 * target:
                break
        level = np.log10(max(point.ber, 0.5 / bits) / target)
        if level <= 0 and before is not None:
            return f"{ebn0_db - step * level / (level - before):.1f}"
        before = level
    return "never"


def _compare(effort: Effort, *cases: tuple[float, str]) -> Table:
    header = ["bit/s/Hz", "alpha", "Modulation", "AWGN, BER 1e-4", "TDL-C, BER 1e-3"]
    table = Table(header, timed=False)
    for alpha, modulation in cases:
        w = sefdm.Waveform.preset("wlan", alpha=alpha, modulation=modulation)
        efficiency = w.bits_per_symbol / w.subcarriers / w.effective_alpha
        needed = (
            _needed_db(sim.Link(w, channel=channel), target, effort) for channel, target in CHANNELS
        )
        table.add(f"{efficiency:.2f}", f"{alpha:.3g}", modulation, *needed)
    return table


@benchmark("uncoded", slow=True)
def uncoded(effort: Effort) -> Table:
    """Eb/N0, in dB, that uncoded `wlan` needs for each bit error rate, with a known channel.

    The band is counted as N subcarrier spacings, without guards or pilots. Each value is
    interpolated between points of 4 million bits.
    """
    return _compare(
        effort,
        (1, "qpsk"),
        (0.5, "bpsk"),
        (0.8, "qpsk"),
        (2 / 3, "qpsk"),
        (1, "16qam"),
        (0.5, "qpsk"),
        (0.8, "16qam"),
        (1, "64qam"),
        (2 / 3, "16qam"),
    )
