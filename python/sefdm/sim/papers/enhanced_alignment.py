# SPDX-License-Identifier: GPL-3.0-or-later
"""Sun et al.: alignment signals for OFDM without a cyclic prefix."""

from __future__ import annotations

import dataclasses

import numpy as np

from ... import dsp
from ..._waveform import Waveform
from .._link import Link
from . import shaped_alignment
from .claims import Claim, Measure, about, above, arithmetic, below, loss_of, no_loss
from .data import Data, Draws
from .figures import (
    Figure,
    Line,
    Panel,
    Paper,
    Scheme,
    ber_against,
    ber_panel,
    ber_ratio,
    loss,
    papr_panel,
    papr_rise,
    spectrum_panel,
)

SNR = 20  # dB, in Figs. 6 to 9
WIDTHS = (64, 74, 84, 96, 128, 192, 256)
LENGTHS = (1, 2, 3, 4, 5, 6, 7, 8, 10, 14, 18, 26, 36, 50)

AIMED = (
    "Our signal is aimed at the samples where the echo lands, and keeps both sides of the "
    "channel's inverse, so it leaves almost no interference."
)
DENOISED = "Cutting the estimate to the L + 1 taps of eq. 3 keeps only (L + 1) / 256 of its noise."
LONGER = "The gain goes on until the signal is about as long as the last echo."
RINGING = (
    "In a spectral null, the plain inverse of eq. 9 rings for a whole symbol. A shorter or a "
    "regularised signal is weaker, and the paper does not give the length that it used."
)
SHORT_FRAMES = "The data alone scatter the power of six symbols this much: see CP-OFDM's row."


class Case:
    """Every scheme on one channel."""

    def __init__(self, channel: str, spread_us: float, modulation: str) -> None:
        self.spread = f"{spread_us:g} µs"
        self.name = f"{channel.upper()} {self.spread}"
        link = Link(
            Waveform.preset("cp-free-ofdm", modulation=modulation),
            channel=channel,
            delay_spread=spread_us * 1e-6,
            sample_spaced=True,
            receiver="one-tap",
            timing_offset=0,
            csi="one-pilot",
            pilot="bpsk",
            tx_csi="perfect",
            alignment="fft",
        )
        self.known = Scheme("E-CP-free", link, range(9, 49, 3), Draws(3200), snr=True)
        self.cp = self.known.but("CP-OFDM", guard="cp")
        self.bare = self.known.but("no guard", guard="none")
        self.original = self.known.but("original CP-free", alignment="least-squares")
        self.learnt = self.known.but("E-CP-free, estimated", tx_csi="per-bin")
        self.mmse = self.known.but("mmse alignment", ours=True, alignment="mmse")
        self.joint = self.mmse.but(
            "mmse, joint receiver", receiver="joint", pilot="chirp", guard_len=50
        )
        self.mmse_learnt = self.mmse.but("mmse, estimated", tx_csi="per-bin")
        self.joint_learnt = self.joint.but("mmse, joint, own sounding", tx_csi="estimated")


C = [Case("tdl-c", spread, "64qam") for spread in (0.1, 0.3, 1)]
D = [Case("tdl-d", spread, "256qam") for spread in (0.1, 0.3, 1)]


def longest_delay(case: Case) -> Measure:
    link, fine = case.known.link, Waveform(sample_rate=4e8)

    def measure(_: Data) -> float:
        channel = dsp.TdlChannel(fine, str(link.channel), link.delay_spread, fractional=False)
        return (len(channel.taps) - 1) / fine.sample_rate * 1e6

    return measure


def longest_delays(cases: list[Case], theirs_us: tuple[float, ...]) -> list[Claim]:
    return arithmetic(
        *(
            about(f"Longest delay of {c.name}", us, us / 10, "µs", longest_delay(c))
            for c, us in zip(cases, theirs_us, strict=True)
        )
    )


def floor(scheme: Scheme) -> Measure:
    return lambda d: 100 * d.ber(scheme.at(scheme.levels[-1]))


def by_width(case: Case, data: Data) -> list[float]:
    return [data.ber(case.learnt.but(sounding_width=width).at(SNR)) for width in (64, 84, 256)]


def gain_lost(case: Case) -> Measure:
    def measure(data: Data) -> float:
        narrow, _, full = by_width(case, data)
        return 100 * (narrow - full) / (data.ber(case.bare.at(SNR)) - full)

    return measure


def loss_regained(case: Case) -> Measure:
    def measure(data: Data) -> float:
        narrow, wider, full = by_width(case, data)
        return 100 * (narrow - wider) / (narrow - full)

    return measure


def level_line(scheme: Scheme) -> Line:
    return Line(scheme, lambda d: ((WIDTHS[0], WIDTHS[-1]), [d.ber(scheme.at(SNR))] * 2), False)


def by_length(scheme: Scheme) -> Line:
    field = "guard_len" if scheme.link.waveform.guard == "cp" else "alignment_length"
    return ber_against(scheme, SNR, field, LENGTHS)


def knee(case: Case) -> Measure:
    """The length that brings nine tenths of what alignment can gain over no guard."""

    def measure(data: Data) -> float:
        curve = np.r_[data.ber(case.bare.at(SNR)), by_length(case.learnt).points(data)[1]]
        gained = np.maximum.accumulate(curve[0] - curve)
        return float(np.interp(0.9 * gained[-1], gained, (0, *LENGTHS))) if gained[-1] else np.nan

    return measure


def many(scheme: Scheme, label: str | None = None) -> Scheme:
    return dataclasses.replace(scheme.but(label), draws=Draws(25_600))


def signals(cases: list[Case]) -> list[Scheme]:
    return [
        many(cases[0].cp),
        *(many(case.known, f"E-CP-free, {case.spread}") for case in cases),
        many(cases[2].mmse, f"mmse, {cases[2].spread}"),
    ]


def emission_db(scheme: Scheme) -> Measure:
    return lambda d: 10 * np.log10(d.emission(many(scheme).at(SNR))[0])


def emission_spread(scheme: Scheme) -> Measure:
    return lambda d: d.emission(many(scheme).at(SNR))[1]


def emission_table(data: Data) -> list[list[str]]:
    rows = [("CP-OFDM", C[0].cp)]
    for c in C:
        kinds = c.known, c.known.but("E-CP-free cut to 18 samples", alignment_length=18), c.mmse
        rows += [(f"{s.label}, {c.name}", s) for s in kinds]
    return [["Signal", "Out-of-band power (dB)", "Standard deviation"]] + [
        [name, f"{emission_db(s)(data):.1f}", f"{emission_spread(s)(data):.4f}"] for name, s in rows
    ]


FIG2 = Figure(
    "enhanced-alignment-fig2",
    "64-QAM on TDL-C, the transmitter knowing the channel",
    [ber_panel(c.name, [c.cp, c.bare, c.original, c.known, c.mmse, c.joint], 1e-4) for c in C],
    [
        *longest_delays(C, (0.87, 2.6, 8.7)),
        above(
            "E-CP-free's BER over CP-OFDM's, 0.3 µs, 30 dB",
            1,
            "",
            ber_ratio(C[1].known, C[1].cp, 30),
            better=-1,
        ),
        above(
            "The original's BER over E-CP-free's, 0.3 µs, 30 dB",
            1,
            "",
            ber_ratio(C[1].original, C[1].known, 30),
        ),
        above(
            "No guard's BER over E-CP-free's, 0.3 µs, 30 dB",
            1,
            "",
            ber_ratio(C[1].bare, C[1].known, 30),
        ),
        no_loss("Loss to CP-OFDM, 0.1 µs, 1 % BER", loss(C[0].known, C[0].cp, 0.01)),
        loss_of("Loss to CP-OFDM, 0.3 µs, 10 % BER", 0.3, loss(C[1].known, C[1].cp, 0.1)),
        loss_of("Loss to CP-OFDM, 0.3 µs, 1 % BER", 4, loss(C[1].known, C[1].cp, 0.01), AIMED),
    ],
)

FIG3 = Figure(
    "enhanced-alignment-fig3",
    "64-QAM on TDL-C, the transmitter estimating the channel",
    [ber_panel(c.name, [c.cp, c.known, c.learnt, c.mmse_learnt, c.joint_learnt], 1e-4) for c in C],
    [
        loss_of(
            f"Cost of estimating, {c.spread}, {100 * ber:g} % BER",
            db,
            loss(c.learnt, c.known, ber),
            DENOISED,
        )
        for c, db in ((C[0], 1), (C[1], 2))
        for ber in (0.1, 0.01)
    ],
)

FIG4 = Figure(
    "enhanced-alignment-fig4",
    "256-QAM on TDL-D, the transmitter knowing the channel",
    [ber_panel(c.name, [c.cp, c.known, c.mmse, c.joint], 1e-5) for c in D],
    [
        *longest_delays(D, (1.25, 3.8, 12.5)),
        no_loss("Loss to CP-OFDM, 0.1 µs, 1 % BER", loss(D[0].known, D[0].cp, 0.01)),
        no_loss("Loss to CP-OFDM, 0.3 µs, 10 % BER", loss(D[1].known, D[1].cp, 0.1)),
        loss_of("Loss to CP-OFDM, 0.3 µs, 1 % BER", 2, loss(D[1].known, D[1].cp, 0.01), AIMED),
        loss_of("Loss to CP-OFDM, 1 µs, 10 % BER", 1, loss(D[2].known, D[2].cp, 0.1), AIMED),
        above("Error floor, 1 µs (BER at 48 dB)", 1, "%", floor(D[2].known), better=-1, note=AIMED),
    ],
)

FIG5 = Figure(
    "enhanced-alignment-fig5",
    "256-QAM on TDL-D, the transmitter estimating the channel",
    [ber_panel(c.name, [c.cp, c.known, c.learnt, c.mmse_learnt, c.joint_learnt], 1e-5) for c in D],
    [
        below("Loss to CP-OFDM, 0.1 µs, 1 % BER", 1, "dB", loss(D[0].learnt, D[0].cp, 0.01)),
        loss_of("Loss to CP-OFDM, 0.3 µs, 10 % BER", 1, loss(D[1].learnt, D[1].cp, 0.1), DENOISED),
        no_loss("Cost of estimating, 0.3 µs, 1 % BER", loss(D[1].learnt, D[1].known, 0.01)),
        loss_of("Loss to CP-OFDM, 1 µs, 10 % BER", 1.5, loss(D[2].learnt, D[2].cp, 0.1), AIMED),
        above(
            "Error floor, 1 µs (BER at 48 dB)", 1, "%", floor(D[2].learnt), better=-1, note=AIMED
        ),
    ],
)

FIG6 = Figure(
    "enhanced-alignment-fig6",
    f"The bandwidth of the transmitter's estimate, at {SNR} dB",
    [
        Panel(
            c.name,
            "Subcarriers in the training symbol",
            "Bit error rate",
            [
                ber_against(s, SNR, "sounding_width", WIDTHS)
                for s in (c.learnt, c.mmse_learnt, c.joint_learnt)
            ]
            + [level_line(s) for s in (c.cp, c.bare)],
            log=False,
        )
        for c in C + D
    ],
    [
        claim
        for c in (C[2], D[2])
        for claim in (
            above(
                f"Alignment's gain that is lost with 64 subcarriers, {c.name}",
                50,
                "%",
                gain_lost(c),
                better=-1,
                note="Most of the signal that matters lies inside the data's band.",
            ),
            above(f"That loss regained with 20 more, {c.name}", 25, "%", loss_regained(c)),
        )
    ],
)

FIG7 = Figure(
    "enhanced-alignment-fig7",
    f"The length of the prefix or the alignment signal, at {SNR} dB",
    [
        Panel(
            name,
            "Length (samples)",
            "Bit error rate",
            [
                by_length(s.but(f"{s.label}, {c.spread}"))
                for c in cases
                for s in (c.cp, c.learnt, c.mmse_learnt)
            ],
            log=False,
        )
        for name, cases in (("TDL-C", C), ("TDL-D", D))
    ],
    [
        *(
            about(
                f"Length at which the gain stops, {c.name}",
                length,
                1.5,
                "samples",
                knee(c),
                note=LONGER,
            )
            for c, length in zip(C + D, (5, 6, 7, 4, 4, 4), strict=True)
        ),
        about(
            "BER with a prefix of 50 over one of 10, the longest delay of TDL-C 0.3 µs",
            1,
            0.05,
            "",
            ber_ratio(C[1].cp.but(guard_len=50), C[1].cp.but(guard_len=10), SNR),
        ),
        above(
            "E-CP-free's BER over CP-OFDM's at length 50, TDL-C 1 µs",
            1,
            "",
            ber_ratio(C[2].learnt.but(alignment_length=50), C[2].cp.but(guard_len=50), SNR),
            better=-1,
        ),
    ],
)

FIG8 = Figure(
    "enhanced-alignment-fig8",
    "Peak-to-average power ratio",
    [papr_panel(name, signals(cases), SNR) for name, cases in (("TDL-C", C), ("TDL-D", D))],
    [
        about(
            "PAPR over CP-OFDM's, TDL-C 1 µs",
            0.3,
            0.15,
            "dB",
            papr_rise(many(C[2].known), many(C[0].cp), SNR),
            note=RINGING,
            better=-1,
        ),
        Claim(
            "PAPR over CP-OFDM's, TDL-D 1 µs",
            "no rise",
            papr_rise(many(D[2].known), many(D[0].cp), SNR),
            -0.15,
            0.15,
            "dB",
            -1,
        ),
    ],
)

FIG9 = Figure(
    "enhanced-alignment-fig9",
    "Spectrum and out-of-band power",
    [spectrum_panel(name, signals(cases), SNR) for name, cases in (("TDL-C", C), ("TDL-D", D))],
    [
        about(
            "Out-of-band power of CP-OFDM",
            -21,
            0.5,
            "dB",
            emission_db(C[0].cp),
            note="Our band ends half a spacing past the last subcarrier. The paper does not say.",
        ),
        *(
            about(
                f"Out-of-band power, {c.name}",
                db,
                0.5,
                "dB",
                emission_db(c.known),
                better=-1,
                note=RINGING if c in C else "",
            )
            for c, db in zip(C + D, (-19.2, -18, -17.1, -20, -20, -20), strict=True)
        ),
        *(
            about(
                f"Its standard deviation, {c.name}",
                s,
                s / 4,
                "",
                emission_spread(c.known),
                better=-1,
                note=RINGING if c in C else SHORT_FRAMES,
            )
            for c, s in zip(C + D, (0.006, 0.0139, 0.0204, 0.0022, 0.0026, 0.0023), strict=True)
        ),
    ],
    emission_table,
)

PAPER = Paper(
    "enhanced-alignment",
    "Sun, Levanen, Tan, Renfors and Valkama, “Enhanced Alignment Signal for CP-Free OFDM: "
    "Concept and Performance”",
    "64 subcarriers of 256 at 15 kHz, on block-fading channels with sample-spaced taps. The "
    "receiver is plain one-tap OFDM with a fixed window, trained by one BPSK symbol before six of "
    "data. E-CP-free is the fft method, aimed at the samples where the echo lands: read literally, "
    "eq. 9 arrives early and is worse than no alignment. Alignment energy is charged and the "
    "prefix's is not. Where the transmitter estimates, it divides one BPSK symbol bin by bin, "
    "knows the channel's length, and sends no alignment signal outside the bins that it sounded.",
    [FIG2, FIG3, FIG4, FIG5, FIG6, FIG7, FIG8, FIG9, shaped_alignment.FIGURE],
)
