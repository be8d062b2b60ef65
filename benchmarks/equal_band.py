# SPDX-License-Identifier: GPL-3.0-or-later
"""SEFDM with matched codes beside OFDM with 5G's, as whole shaped packets in the same band."""

from __future__ import annotations

import functools
import math
from concurrent.futures import ProcessPoolExecutor
from typing import TYPE_CHECKING, NamedTuple

from gnuradio import sefdm
from gnuradio.sefdm import dsp

from .harness import Effort, Table, benchmark, on_air, payloads, receive, timed
from .thresholds import needed_snr_db

if TYPE_CHECKING:
    from matplotlib.figure import Figure

BINS = 24
#: For each number of information bits a bin: alpha, modulation and code.
GROUPS = {
    1.5: [
        (1, "qpsk", "ldpc-3/4"),
        (1, "16qam", "ldpc-3/8"),
        (0.8, "qpsk", "matched-3/5"),
        (0.8, "16qam", "matched-3/10"),
    ],
    2: [(1, "16qam", "ldpc-1/2"), (1, "64qam", "ldpc-1/3"), (0.8, "16qam", "matched-2/5")],
    3: [
        (1, "16qam", "ldpc-3/4"),
        (1, "64qam", "ldpc-1/2"),
        (0.8, "16qam", "matched-3/5"),
        (0.8, "64qam", "matched-2/5"),
    ],
    4: [
        (1, "64qam", "ldpc-2/3"),
        (1, "256qam", "ldpc-1/2"),
        (0.8, "16qam", "matched-4/5"),
        (0.8, "64qam", "matched-8/15"),
    ],
}


class Case(NamedTuple):
    size: int
    fading: bool
    pilot_spacing: int


CASES = {
    "White noise": Case(500, False, 24),
    "Fading": Case(500, True, 24),
    "White noise, spacing 6": Case(500, False, 6),
    "Fading, spacing 6": Case(500, True, 6),
    "White noise, 32 bytes": Case(32, False, 24),
}
#: The cases that the summary and the picture show.
MAIN = ("White noise", "Fading")


class Row(NamedTuple):
    """One design."""

    bits: float
    w: sefdm.Waveform
    width_hz: float
    ebn0_db: dict[str, float]
    cpu_share: float


def _measure(bits: float, alpha: float, modulation: str, fec: str, effort: Effort) -> Row:
    w = sefdm.Waveform.preset(
        "wlan", subcarriers=round(BINS / alpha), alpha=alpha, modulation=modulation, fec=fec
    )
    snr_db, ebn0_db = {}, {}
    for title, (size, fading, spacing) in CASES.items():
        spaced = w.replace(pilot_spacing=spacing)
        count = effort.count(1000 if fading else 400)
        snr_db[title] = needed_snr_db(spaced, size, count, fading=fading, shaped=True)
        samples = dsp.Transmitter(spaced, shaped=True).frame_len(size)
        ebn0_db[title] = snr_db[title] + 10 * math.log10(samples / (8 * size))

    size, _, spacing = CASES[MAIN[0]]
    w = w.replace(pilot_spacing=spacing)
    tx = dsp.Transmitter(w, shaped=True)
    frames = [tx.transmit(payload) for payload in payloads(effort.count(40), size)]
    heard = on_air(frames, snr_db[MAIN[0]] + 1, 20e3 / w.sample_rate)
    (seconds,) = effort.best(timed(lambda: receive(w, heard)))
    width_hz = dsp.emission(w, True, payload_len=size).occupied_hz()
    return Row(bits, w, width_hz, ebn0_db, seconds * w.sample_rate / heard.size)


def _best(rows: list[Row], bits: float, title: str) -> tuple[Row, Row]:
    """OFDM's best design, and SEFDM's."""
    rivals = sorted((row for row in rows if row.bits == bits), key=lambda row: row.ebn0_db[title])
    return next(r for r in rivals if r.w.alpha == 1), next(r for r in rivals if r.w.alpha < 1)


def _lead_db(rows: list[Row], bits: float, title: str) -> float:
    ofdm, ours = _best(rows, bits, title)
    return ofdm.ebn0_db[title] - ours.ebn0_db[title]


@benchmark("equal-band", slow=True)
def compare(effort: Effort) -> Table:
    """Eb/N0, in dB, at which 90 % of whole shaped packets arrive. Each group's best is in bold.

    Every design fills 24 of `wlan`'s 64 bins, so those of one group share their preamble, header,
    pilot spacing, symbol rate and bits a symbol. OFDM has the LDPC code of 3GPP TS 38.212. The
    receiver finds each packet and estimates its channel, and the whole burst's energy is charged
    to the payload. Packets have 500 bytes and a pilot spacing of 24, unless a column differs.
    At a spacing of 6, OFDM's frames are of version 2, whose interleaver costs 64-QAM and 256-QAM up
    to 0.2 dB.

    White noise takes 400 packets a figure, which is good to about 0.1 dB. Fading takes 1000, each
    on its own draw of TDL-C with 300 ns of delay spread. Every design meets the same draws, so
    their differences are good to about 0.2 dB. The last column is the share of one core that
    the receiver takes, on back-to-back packets 1 dB above the design's threshold in white noise.
    """
    designs = [(bits, *design, effort) for bits, group in GROUPS.items() for design in group]
    with ProcessPoolExecutor() as pool:
        rows = list(pool.map(_measure, *zip(*designs, strict=True)))
    table = Table(
        ["Bits a bin", "alpha", "Modulation", "Code", "99 % width, MHz", *CASES, "CPU"],
        summary=_summary(rows),
        picture=functools.partial(_draw, rows),
    )
    for row in rows:
        cells = []
        for title, value in row.ebn0_db.items():
            least = min(other.ebn0_db[title] for other in rows if other.bits == row.bits)
            cells.append(f"**{value:.2f}**" if value == least else f"{value:.2f}")
        table.add(
            *(f"{row.bits:g}", f"{row.w.alpha:g}", row.w.modulation, row.w.fec),
            *(f"{row.width_hz / 1e6:.2f}", *cells, f"{100 * row.cpu_share:.0f} %"),
        )
    return table


def _summary(rows: list[Row]) -> Table:
    table = Table(
        [
            *("Bits a bin", "Best OFDM in white noise", "Best SEFDM in white noise"),
            *("SEFDM's lead in white noise", "In fading", "CPU time over OFDM's"),
        ]
    )
    for bits in GROUPS:
        ofdm, ours = _best(rows, bits, MAIN[0])
        table.add(
            f"{bits:g}",
            *(f"{r.w.modulation} `{r.w.fec}`, {r.ebn0_db[MAIN[0]]:.1f} dB" for r in (ofdm, ours)),
            *(f"{_lead_db(rows, bits, title):+.1f} dB" for title in MAIN),
            f"{ours.cpu_share / ofdm.cpu_share:.1f} x",
        )
    return table


def _draw(rows: list[Row]) -> Figure:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(9, 3.8), layout="constrained")
    families = (
        ("OFDM, 5G's LDPC code", "C1", "s"),
        ("SEFDM, matched code", "C0", "o"),
    )
    for axes, title in zip(figure.subplots(1, 2), MAIN, strict=True):
        levels = [[row.ebn0_db[title] for row in _best(rows, bits, title)] for bits in GROUPS]
        for k, (label, colour, marker) in enumerate(families):
            axes.plot(
                list(GROUPS), [pair[k] for pair in levels], marker + "-", c=colour, label=label
            )
        for bits, (ofdm_db, our_db) in zip(GROUPS, levels, strict=True):
            place = (bits, min(ofdm_db, our_db))
            text = f"{abs(our_db - ofdm_db):.2f} dB {'less' if our_db < ofdm_db else 'more'}"
            text = "level" if math.isclose(our_db, ofdm_db, abs_tol=0.01) else text
            axes.annotate(text, place, (4, -14), textcoords="offset points", c="C0")
        axes.set(title=title, xlabel="Information bits in the band of one OFDM subcarrier")
        axes.set(xticks=list(GROUPS), ylabel="Eb/N0 needed, dB (lower is better)")
        axes.set_xlim(1.3, 4.9)
        axes.margins(y=0.12)
        axes.grid(alpha=0.3)
    figure.axes[0].legend(loc="lower right", fontsize="small")
    return figure
