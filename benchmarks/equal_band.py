# SPDX-License-Identifier: GPL-3.0-or-later
"""Coded SEFDM beside OFDM with its best code, as whole shaped packets in the same band.

Every design fills 24 of `wlan`'s 64 bins. So the designs of one group share their preamble, header,
symbol rate and bits a symbol, and differ only in how the bits are packed.
"""

from __future__ import annotations

import logging
import math
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from gnuradio import sefdm
from gnuradio.sefdm import dsp

from .harness import Effort, Table
from .thresholds import needed_snr_db

PICTURE = Path(__file__).parents[1] / "docs/images/equal-band.png"
BINS = 24
#: For each number of information bits a bin: alpha, modulation and code.
GROUPS = {
    1.5: [
        (1, "qpsk", "conv-3/4"),
        (1, "qpsk", "ldpc-3/4"),
        (2 / 3, "qpsk", "conv-1/2"),
        (2 / 3, "qpsk", "ldpc-1/2"),
    ],
    2: [
        (1, "16qam", "conv-1/2"),
        (1, "16qam", "ldpc-1/2"),
        (1, "64qam", "ldpc-1/3"),
        (0.5, "qpsk", "conv-1/2"),
        (2 / 3, "qpsk", "ldpc-2/3"),
    ],
    3: [
        (1, "16qam", "conv-3/4"),
        (1, "16qam", "ldpc-3/4"),
        (1, "64qam", "ldpc-1/2"),
        (2 / 3, "16qam", "conv-1/2"),
    ],
    4: [(1, "64qam", "ldpc-2/3"), (0.75, "16qam", "conv-3/4")],
}
#: Payload bytes, and whether the channel fades. At 32 bytes a convolutional code's tail would
#: spill into one more symbol and one more pilot than LDPC needs.
CASES = ((31, False), (500, False), (31, True), (500, True))


@dataclass(frozen=True)
class Measured:
    """One design in one case. Both figures count the whole burst against the payload alone."""

    w: sefdm.Waveform
    width_hz: float
    efficiency: float  # bit/s/Hz
    ebn0_db: float


def _measure(w: sefdm.Waveform, size: int, fading: bool, effort: Effort) -> Measured:
    logging.getLogger("gnuradio.sefdm").setLevel(logging.ERROR)
    width_hz = dsp.emission(w, True, payload_len=size).occupied_hz()
    samples = dsp.Transmitter(w).frame_len(size)
    count = effort.count(600 if fading else 300)
    snr_db = needed_snr_db(w, size, count, fading=fading, shaped=True)
    samples_a_bit = samples / (8 * size)
    efficiency = w.sample_rate / samples_a_bit / width_hz
    return Measured(w, width_hz, efficiency, snr_db + 10 * math.log10(samples_a_bit))


def _waveform(alpha: float, modulation: str, fec: str) -> sefdm.Waveform:
    return sefdm.Waveform.preset(
        "wlan", subcarriers=round(BINS / alpha), alpha=alpha, modulation=modulation, fec=fec
    )


def compare(effort: Effort) -> Table:
    titles = [f"{size} bytes, {'fading' if fading else 'white noise'}" for size, fading in CASES]
    table = Table(["Bits a bin", "alpha", "Modulation", "Code", "99 % width, MHz", *titles], False)
    designs = [(bits, _waveform(*each)) for bits, group in GROUPS.items() for each in group]
    with ProcessPoolExecutor() as pool:
        jobs = [[pool.submit(_measure, w, *case, effort) for case in CASES] for _, w in designs]
        rows = [[job.result() for job in row] for row in jobs]
    for (bits, w), row in zip(designs, rows, strict=True):
        rivals = [other for (same, _), other in zip(designs, rows, strict=True) if same == bits]
        best = np.min([[each.ebn0_db for each in other] for other in rivals], axis=0)
        cells = (
            f"**{each.ebn0_db:.1f}**" if each.ebn0_db == least else f"{each.ebn0_db:.1f}"
            for each, least in zip(row, best, strict=True)
        )
        width = f"{row[1].width_hz / 1e6:.2f}"
        table.add(f"{bits:g}", f"{w.alpha:.2g}", w.modulation, w.fec, width, *cells)
    if effort.scale == 1:
        _draw(titles, rows)
    return table


def _draw(titles: list[str], rows: list[list[Measured]]) -> None:
    from matplotlib.figure import Figure

    families = {
        ("OFDM, convolutional", "0.55", "s"): lambda w: w.alpha == 1 and "conv" in w.fec,
        ("OFDM, LDPC", "C1", "^"): lambda w: w.alpha == 1 and "ldpc" in w.fec,
        ("SEFDM, convolutional", "C0", "o"): lambda w: w.alpha < 1 and "conv" in w.fec,
        ("SEFDM, LDPC", "C2", "x"): lambda w: w.alpha < 1 and "ldpc" in w.fec,
    }
    figure = Figure(figsize=(9, 6.5), layout="constrained")
    all_axes = figure.subplots(2, 2, sharey=True).ravel()
    efficiency = np.linspace(0.3, 3, 50)
    shannon_db = 10 * np.log10((2**efficiency - 1) / efficiency)
    for axes, title, column in zip(all_axes, titles, zip(*rows, strict=True), strict=True):
        axes.plot(shannon_db, efficiency, "k--", linewidth=1, label="Shannon's limit, white noise")
        for (label, colour, marker), belongs in families.items():
            points = [(each.ebn0_db, each.efficiency) for each in column if belongs(each.w)]
            axes.plot(*np.transpose(points), marker, color=colour, label=label)
        axes.set(title=title, xlabel="Eb/N0 for 90 % delivery (dB)", ylabel="bit/s/Hz")
        axes.grid(alpha=0.3)
    all_axes[0].legend(fontsize="small", loc="upper right")
    figure.savefig(PICTURE, dpi=90)
