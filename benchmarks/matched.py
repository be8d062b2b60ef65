# SPDX-License-Identifier: GPL-3.0-or-later
"""The matched codes: their thresholds and error floors, and what they cost a receiver."""

from __future__ import annotations

import functools
import math
import multiprocessing
import re
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
from gnuradio import sefdm
from gnuradio.sefdm import design, dsp, sim
from gnuradio.sefdm._names import NAMES

from .harness import Effort, Table, benchmark, bursts, on_air, payloads, receive, timed
from .iterative import packet_errors
from .thresholds import SHARE, needed_snr_db

LONG, SHORT = 464, 32
SPAN_DB = 6.4
FLOOR_ABOVE_DB = {LONG: 1.5, SHORT: 3}


def _threshold_db(link: sim.Link, low: float, span: float, frames: int) -> float:
    """Bisects for the Eb/N0 at which SHARE of the frames decode, or gives NaN beyond the span."""
    top = low + span
    for _ in range(6):
        span /= 2
        # A few frames show that most are lost.
        if packet_errors(link, low + span, 10) > 0.7 or (
            packet_errors(link, low + span, frames) > 1 - SHARE
        ):
            low += span
    return low + span / 2 if low + 1.5 * span < top else math.nan


def _code_row(modulation: str, fec: str, effort: Effort) -> list[str]:
    w = sefdm.Waveform.preset("wlan", modulation=modulation, fec=fec)
    predicted = design.shipped(fec, modulation).threshold_db(w)
    cells = [modulation, f"`{fec}`", f"{predicted:.2f}"]
    # A short frame's last symbol would be mostly padding, so it goes on fewer subcarriers.
    for size, subcarriers, frames, floor_frames in (
        (LONG, 48, 100, 1000),
        (SHORT, 30, 300, 4000),
    ):
        link = sim.Link(w.replace(subcarriers=subcarriers), payload_len=size)
        needed = _threshold_db(link, predicted, SPAN_DB, effort.count(frames))
        if math.isnan(needed):
            cells += [f"over {predicted + SPAN_DB - 0.1:.1f}", ""]
            continue
        count = effort.count(floor_frames)
        lost = round(count * packet_errors(link, needed + FLOOR_ABOVE_DB[size], count))
        cells += [f"{needed:.1f}", f"{lost} of {count}"]
    return cells


@benchmark("matched-codes", slow=True)
def codes(effort: Effort) -> Table:
    """Eb/N0, in dB, at which each matched code loses 10 % of its frames, and its error floor.

    The waveform is `wlan` at alpha 0.8, in white noise with a known channel. The prediction is the
    design tool's, for an endless frame. Frames of 464 bytes go on 48 subcarriers, and frames of 32
    on 30. Eb counts the last symbol's padding. The thresholds are good to about 0.2 dB.
    """
    header = ["Modulation", "Code", "Predicted"]
    for size, above_db in FLOOR_ABOVE_DB.items():
        header += [f"{size} bytes", f"Lost {above_db:g} dB above"]
    table = Table(header, timed=False)
    matched = [fec for fec in NAMES["fec"] if fec.startswith("matched")]
    with ProcessPoolExecutor() as pool:
        jobs = [pool.submit(_code_row, m, f, effort) for m in NAMES["modulation"] for f in matched]
        for job in jobs:
            table.add(*job.result())
    return table


def _speed_rows(name: str, w: sefdm.Waveform, size: int, effort: Effort) -> list[list[str]]:
    count = effort.count(1e5 / size)
    frames = bursts(w, payloads(count, size))
    threshold_db = needed_snr_db(w, size, count)
    rows = []
    for above_db in (1, 3):
        heard = on_air(frames, threshold_db + above_db, 20e3 / w.sample_rate).ravel()
        rx = dsp.Receiver(w)
        packets = rx.receive(heard) + rx.flush()
        (seconds,) = effort.best(timed(functools.partial(receive, w, heard)))
        cores = seconds * w.sample_rate / len(heard)
        peak = re.search(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())
        rows.append(
            [
                *(name, str(size), f"{threshold_db + above_db:.1f} dB, {above_db} above"),
                *(f"{len(packets)} of {count}", f"{np.mean([p.rounds for p in packets]):.1f}"),
                *(f"{1 / cores:.2f} x", str(math.ceil(cores))),
                f"{int(peak[1]) / 1024:.0f}" if peak else "unknown",
            ]
        )
    return rows


@benchmark("matched-speed")
def speed(effort: Effort) -> Table:
    """The receiver's speed on back-to-back packets of 16-QAM with `matched-3/5`, in white noise.

    The SNR is 1 or 3 dB above the one that delivers 90 % of them. The 20 MHz carrier has 1500
    subcarriers at alpha 0.8 in a symbol of 2048 samples, with 144 zeros after it, at 30.72 Msps.
    The cores are its CPU time over its time on the air, rounded up, and so assume that the work
    divides evenly. Memory is the peak of the whole Python process, with the test's own signals.
    """
    wlan = sefdm.Waveform.preset("wlan-matched")
    wide = wlan.replace(subcarriers=1500, symbol_len=2048, guard_len=144, sample_rate=30.72e6)
    table = Table(["Link", "Bytes", "SNR", "Delivered", "Rounds", "Real time", "Cores", "Peak MB"])
    spawn = multiprocessing.get_context("spawn")
    with ProcessPoolExecutor(1, spawn, max_tasks_per_child=1) as fresh:
        for link in (
            ("`wlan-matched`", wlan, 500),
            ("`wlan-matched`", wlan, 1500),
            ("20 MHz", wide, 4096),
        ):
            for row in fresh.submit(_speed_rows, *link, effort).result():
                table.add(*row)
    return table
