# SPDX-License-Identifier: GPL-3.0-or-later
"""How fast the receiver runs on one core."""

from __future__ import annotations

import itertools
import multiprocessing
import re
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from gnuradio import sefdm
from gnuradio.sefdm import dsp

from .harness import Effort, Samples, Table, benchmark, bursts, on_air, payloads, rounded, timed

#: Preset, changes to it, payload bytes, and an SNR in dB a little above what the link needs.
LINKS: tuple[tuple[str, dict[str, Any], int, float], ...] = (
    ("nb-iot", {}, 100, 1.5),
    ("nb-iot-30k", {}, 100, 7),
    ("cp-free-ofdm", {}, 2000, 24),
    ("wlan", {}, 200, 11),
    ("wlan", {"fec": "conv-1/2"}, 200, 6),
    ("wlan-half", {}, 200, 5),
    ("lte-5mhz", {}, 1500, 12),
    ("lte-5mhz", {"fec": "conv-1/2"}, 1500, 7),
    ("lte-5mhz", {"fec": "ldpc-1/2", "alpha": 1}, 1500, 0.2),
)
STRONG_DB = 30


class _Stream:
    """Frames for a running receiver, one a row, and the least CPU time that each has taken."""

    def __init__(self, w: sefdm.Waveform, rows: Samples) -> None:
        self._w, self._rows, self._rx = w, rows, dsp.Receiver(w)
        self.seconds = np.full(len(rows), np.inf)
        self._delivered = 0

    def __call__(self) -> float:
        before = self._rx.counters["delivered"]
        seconds = [timed(partial(self._rx.receive, row))() for row in self._rows]
        self._rx.flush()
        self._delivered = self._rx.counters["delivered"] - before
        self.seconds = np.minimum(self.seconds, seconds)
        return sum(seconds)

    def multiple(self) -> float:
        if self._delivered < 0.8 * len(self._rows) - 1:
            raise RuntimeError(f"only {self._delivered} packets arrived with {self._w}")
        return self._rows.size / self._w.sample_rate / self.seconds.sum()


@benchmark("real-time")
def presets(effort: Effort) -> Table:
    """The speed of `dsp.Receiver` on one core, as a multiple of real time.

    Frames are 200 samples apart. A strong signal shows more taps to model, and a weak one needs
    more search or more rounds. The last column is the latency after a frame's last sample: the
    longest that any frame took, including frames 3 dB weaker still, many of which fail.
    """
    table = Table(
        ["Preset", "With", "Bytes", "Frame, ms", f"At {STRONG_DB} dB", "Weak signal", "Worst, ms"]
    )
    streams, durations = [], []
    for preset, changes, size, weak_db in LINKS:
        w = sefdm.Waveform.preset(preset, **changes)
        frames = bursts(w, payloads(effort.count(60), size))
        inputs = [on_air(frames, snr_db, 5e3 / w.sample_rate) for snr_db in (STRONG_DB, weak_db)]
        # The costliest frame has good pilots and a payload that every attempt fails on.
        inputs.append(on_air(frames, weak_db - 3, 5e3 / w.sample_rate))
        streams.append([_Stream(w, rows) for rows in inputs])
        durations.append(len(frames[0]) / w.sample_rate)
    effort.best(*itertools.chain(*streams))
    for link, duration, (strong, weak, failing) in zip(LINKS, durations, streams, strict=True):
        preset, changes, size, weak_db = link
        table.add(
            f"`{preset}`",
            ", ".join(f"{name} {value}" for name, value in changes.items()),
            str(size),
            f"{1e3 * duration:.2f}",
            f"{strong.multiple():.1f} x",
            f"{weak.multiple():.1f} x at {weak_db} dB",
            f"{1e3 * max(s.seconds.max() for s in (strong, weak, failing)):.2f}",
        )
    return table


def _wide(subcarriers: int, snr_db: float, effort: Effort) -> tuple[float, float]:
    """Nanoseconds a sample, and this process's peak resident megabytes."""
    symbol_len = subcarriers * 8 // 5
    w = sefdm.Waveform(subcarriers, symbol_len, guard_len=symbol_len // 14)
    rows = on_air(bursts(w, payloads(effort.count(10), 4096)), snr_db, 0.3 / symbol_len)
    stream = _Stream(w, rows)
    effort.best(stream)
    nanoseconds = 1e9 / w.sample_rate / stream.multiple()
    peak = re.search(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())
    return nanoseconds, int(peak[1]) / 1024 if peak else np.nan


@benchmark("wideband")
def wideband(effort: Effort) -> Table:
    """How the receiver's time and memory grow with the number of subcarriers, N.

    Frames have 4096 bytes at alpha 0.8 with zero padding, and a symbol is 1.6 N samples long.
    Memory is that of the whole Python process.
    """
    table = Table(["SNR", "ns a sample, N = 128", "N = 1280", "Ratio", "Peak MB, N = 1280"])
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as fresh:
        for snr_db in (STRONG_DB, 12):
            (small, _), (large, peak) = (
                fresh.submit(_wide, n, snr_db, effort).result() for n in (128, 1280)
            )
            cells = rounded(small), rounded(large), f"{large / small:.2f}", f"{peak:.0f}"
            table.add(f"{snr_db} dB", *cells)
    return table
