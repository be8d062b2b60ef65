# SPDX-License-Identifier: GPL-3.0-or-later
"""The two-way link on simulated channels, with the samples as its clock."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from gnuradio import sefdm
from gnuradio.sefdm import dsp
from gnuradio.sefdm.mac._pair import Pair

from .harness import Effort, Table, benchmark, rounded

WLAN = sefdm.Waveform.preset("wlan")
SETTLING_S = 0.1
#: By SNR, the best of release 0.2.0's modes for 1500-byte packets, counting frames only.
BEST_FIXED_KBPS = {3: 3750, 10: 6240, 18: 9590, 28: 14100}


def settled(
    pair: Pair, seconds: float, busy: Sequence[int] = (0,), size: int = 1500
) -> list[float]:
    pair.run(SETTLING_S, busy, size)
    return pair.run(seconds, busy, size)


@benchmark("link-goodput", slow=True)
def goodput(effort: Effort) -> Table:
    """Two stations on `wlan` in white noise, with no settings and 1500-byte messages, for half a
    second. Half duplex has a turnaround of 2 ms. Shares are of the best fixed mode of release
    0.2.0, which had no matched codes or sparse pilots. Only its frames' own time is counted.
    """
    header = ["SNR", "Best fixed, kbit/s", "Mode chosen", "Full duplex", "Half duplex"]
    table, seconds = Table([*header, "Half duplex, both busy"], timed=False), 0.5 * effort.scale
    for snr_db, fixed_kbps in BEST_FIXED_KBPS.items():
        full, _ = settled(pair := Pair(WLAN, snr_db), seconds)
        half, _ = settled(Pair(WLAN, snr_db, half_duplex=True), seconds)
        both = settled(Pair(WLAN, snr_db, half_duplex=True), seconds, busy=(0, 1))
        share = round(100 * both[0] / (sum(both) or math.nan))
        table.add(
            f"{snr_db} dB",
            rounded(fixed_kbps),
            "`{modulation}`, `{fec}`".format(**pair.stations[0].stats()),
            *(f"{rounded(bps / 1e3)} ({bps / fixed_kbps / 10:.0f} %)" for bps in (full, half)),
            f"{rounded(sum(both) / 1e3)}, shared {share}:{100 - share}",
        )
    return table


@benchmark("link-steps", slow=True)
def steps(effort: Effort) -> Table:
    """The SNR of a busy `wlan` link steps by 15 dB. The time is from the step to the end of the
    first 50 ms whose goodput is 80 % of that of a link that was at the new SNR from the start.
    """
    table = Table(["Step", "Full duplex", "Half duplex"], timed=False)
    tick_s, window, ticks = 0.01, 5, effort.count(30)
    for before, after in [(3, 18), (18, 3), (13, 28), (28, 13)]:
        cells = []
        for half_duplex in (False, True):
            steady, _ = settled(Pair(WLAN, after, half_duplex=half_duplex), 0.2 * effort.scale)
            settled(pair := Pair(WLAN, before, half_duplex=half_duplex), SETTLING_S)
            pair.snr_db = after
            rates: list[float] = []
            while len(rates) < ticks and (
                len(rates) < window or np.mean(rates[-window:]) < 0.8 * steady
            ):
                rates.append(pair.run(tick_s)[0])
            cells.append(f"{'over ' * (len(rates) == ticks)}{1e3 * tick_s * len(rates):.0f} ms")
        table.add(f"{before} to {after} dB", *cells)
    return table


def _on_echoes(guard: str, doppler_hz: float, seed: int, seconds: float) -> dict[str, Any]:
    w = sefdm.Waveform.preset("nb-iot-30k", guard=guard)
    paths = [
        dsp.TdlChannel(w, "tdl-d", 1e-6, 7, doppler_hz, seed=2 * seed + way).filter
        for way in (0, 1)
    ]
    pair = Pair(w, 12, paths, seed)
    # Both sides are busy, so that every report takes the place of data.
    return {"bps": np.mean(settled(pair, seconds, (0, 1), size=300))} | pair.stations[0].stats()


@benchmark("link-alignment", slow=True)
def alignment(effort: Effort) -> Table:
    """`nb-iot-30k` in full duplex at 12 dB, aligned by reports in its own frames, beside the same
    link with a cyclic prefix, and with no guard and no alignment. Both directions are busy, so
    reports take the place of data. The channel is TDL-D with a K-factor of 7 dB and 1 µs of delay
    spread. Each row is the mean of six draws of 0.7 s, the same for each guard.
    """
    header = ["Doppler", "Aligned frames", "Frames with a report", "Aligned, kbit/s"]
    table = Table([*header, "Prefix, kbit/s", "Over the prefix", "Over no guard"], timed=False)
    for doppler_hz in (0, 10, 30, 100, 300, 1000):
        aligned, prefix, bare = (
            [_on_echoes(guard, doppler_hz, seed, 0.7 * effort.scale) for seed in range(3)]
            for guard in ("as", "cp", "none")
        )
        frames = sum(run["frames"] for run in aligned)
        shares = [sum(run[key] for run in aligned) / frames for key in ("aligned", "reports")]
        ours, *theirs = (
            float(np.mean([run["bps"] for run in runs])) for runs in (aligned, prefix, bare)
        )
        table.add(
            f"{doppler_hz} Hz",
            *(f"{100 * share:.0f} %" for share in shares),
            *(rounded(bps / 1e3) for bps in (ours, theirs[0])),
            *(f"{ours / (bps or math.nan):.2f}" for bps in theirs),
        )
    return table
