# SPDX-License-Identifier: GPL-3.0-or-later
"""How fast the receiver runs on one core."""

from __future__ import annotations

import multiprocessing
import re
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

import numpy as np
from gnuradio import sefdm
from gnuradio.sefdm import dsp

from .harness import Effort, Samples, Table, bursts, noise, on_air, payloads, rounded, timed

#: Preset, code, payload bytes, and an SNR in dB a little above what the link needs.
LINKS = (
    ("nb-iot", "none", 100, 4),
    ("nb-iot-30k", "none", 100, 7),
    ("cp-free-ofdm", "none", 2000, 24),
    ("wlan", "none", 200, 11),
    ("wlan", "conv-1/2", 200, 6),
    ("lte-5mhz", "none", 1500, 12),
    ("lte-5mhz", "conv-1/2", 1500, 7),
)
STRONG_DB = 30


def _frame_seconds(effort: Effort, w: sefdm.Waveform, rows: Samples) -> tuple[np.ndarray, int]:
    """The CPU time that each row takes a running receiver, and the packets delivered."""
    rx, rounds = dsp.Receiver(w), []
    rx.receive(rows[0])  # FFT plans and buffers are made on first use
    for _ in range(effort.rounds):
        rx.flush()
        before = rx.counters["delivered"]
        rounds.append([timed(partial(rx.receive, row))() for row in rows])
    rx.flush()
    return np.min(rounds, axis=0), rx.counters["delivered"] - before


def _multiple(effort: Effort, w: sefdm.Waveform, rows: Samples) -> float:
    seconds, delivered = _frame_seconds(effort, w, rows)
    if delivered < 0.8 * len(rows) - 1:
        raise RuntimeError(f"only {delivered} of {len(rows)} packets arrived with {w}")
    return rows.size / w.sample_rate / seconds.sum()


def presets(effort: Effort) -> Table:
    table = Table(
        ["Preset", "Code", "Bytes", "Frame, ms", f"At {STRONG_DB} dB", "Weak signal", "Worst, ms"]
    )
    for preset, fec, size, weak_db in LINKS:
        w = sefdm.Waveform.preset(preset, fec=fec)
        frames = bursts(w, payloads(effort.count(60), size))
        strong, weak = (
            on_air(frames, snr_db, 5e3 / w.sample_rate) for snr_db in (STRONG_DB, weak_db)
        )
        # The costliest frame has a good header and a payload that every attempt fails on.
        ruined, third = strong.copy(), strong.shape[1] // 3
        ruined[:, third:] = noise(ruined[:, third:].shape, 0.25**2)
        worst = max(_frame_seconds(effort, w, rows)[0].max() for rows in (weak, ruined))
        table.add(
            f"`{preset}`",
            fec,
            str(size),
            f"{1e3 * len(frames[0]) / w.sample_rate:.2f}",
            f"{_multiple(effort, w, strong):.1f} x",
            f"{_multiple(effort, w, weak):.1f} x at {weak_db} dB",
            f"{1e3 * worst:.2f}",
        )
    return table


def _wide(subcarriers: int, snr_db: float, effort: Effort) -> tuple[float, float]:
    """Nanoseconds a sample, and this process's peak resident megabytes."""
    symbol_len = subcarriers * 8 // 5
    w = sefdm.Waveform(subcarriers, symbol_len, guard_len=symbol_len // 14)
    rows = on_air(bursts(w, payloads(effort.count(10), 4096)), snr_db, 0.3 / symbol_len)
    nanoseconds = 1e9 / w.sample_rate / _multiple(effort, w, rows)
    peak = re.search(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())
    return nanoseconds, int(peak[1]) / 1024 if peak else np.nan


def wideband(effort: Effort) -> Table:
    table = Table(["SNR", "ns a sample, N = 128", "N = 1280", "Ratio", "Peak MB, N = 1280"])
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as fresh:
        for snr_db in (STRONG_DB, 12):
            (small, _), (large, peak) = (
                fresh.submit(_wide, n, snr_db, effort).result() for n in (128, 1280)
            )
            cells = rounded(small), rounded(large), f"{large / small:.2f}", f"{peak:.0f}"
            table.add(f"{snr_db} dB", *cells)
    return table
