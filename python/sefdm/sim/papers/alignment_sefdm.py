# SPDX-License-Identifier: GPL-3.0-or-later
"""Alignment signals and the circularity receiver for SEFDM without a cyclic prefix."""

from __future__ import annotations

import dataclasses

import numpy as np

from ..._waveform import Waveform
from .._link import Link
from .claims import Measure, about, above, arithmetic, below, loss_of, no_loss
from .data import Data, Draws
from .figures import (
    Figure,
    Line,
    Panel,
    Paper,
    Scheme,
    ber_panel,
    loss,
    papr_panel,
    papr_rise,
    spectrum_panel,
)

ALPHAS = (0.9, 0.7)
PENALTY_ALPHAS = (0.5, 0.6, 0.7, 0.8, 0.9)
FLOOR = (
    "In a deep fade the one-tap model's own error outweighs the signal, and fades at K = 7 dB are "
    "common enough to leave a floor. The joint receiver has none."
)
LEVEL = 20  # dB; it shapes only the mmse alignment signal

LINK = Link(
    Waveform.preset("nb-iot-30k", alpha=1, guard="cp"),
    channel="tdl-d",
    delay_spread=300e-9,
    k_factor_db=7,
    sample_spaced=True,
    receiver="one-tap",
    detector="sphere",
    timing_offset=0,
    pilot="bpsk",
    alignment="least-squares",
)
KNOWN = Scheme("CP-OFDM", LINK, range(0, 44, 4), Draws(1_600_000, 0.002, LINK))
LEARNT = Scheme(
    "CP-OFDM",
    LINK.replace(csi="one-pilot", tx_csi="per-bin", doppler=70),
    range(0, 36, 4),
    Draws(12_800),
)
SIGNAL = dataclasses.replace(KNOWN, draws=Draws(102_400))


def cp(base: Scheme, alpha: float) -> Scheme:
    return base.but(f"CP-SEFDM {alpha}", alpha=alpha)


def aligned(base: Scheme, alpha: float) -> Scheme:
    return base.but(f"AS-SEFDM {alpha}", alpha=alpha, guard="as")


def ours(base: Scheme, alpha: float) -> Scheme:
    return aligned(base, alpha).but(
        f"mmse, joint receiver {alpha}",
        ours=True,
        alignment="mmse",
        receiver="joint",
        pilot="chirp",
        tx_csi=None,
    )


def schemes(base: Scheme) -> list[Scheme]:
    return [base, *(make(base, alpha) for make in (cp, aligned, ours) for alpha in ALPHAS)]


def bare(alpha: float) -> Scheme:
    return SIGNAL.but("OFDM" if alpha == 1 else f"SEFDM {alpha}", alpha=alpha, guard="none")


def bandwidth(data: Data, scheme: Scheme) -> float:
    """Hz between the outermost points of the spectrum that are 3 dB down."""
    spectrum = data.spectrum(scheme.at(LEVEL))
    hz, db = spectrum.frequency_hz, spectrum.density_db
    first, last = np.flatnonzero(db[1:-1] > -3)[[0, -1]] + 1
    low, high = [first - 1, first], [last + 1, last]
    return float(np.interp(-3, db[high], hz[high]) - np.interp(-3, db[low], hz[low]))


def duration(scheme: Scheme) -> float:
    return scheme.link.waveform.symbol_period / scheme.link.waveform.sample_rate


def efficiency(data: Data, scheme: Scheme) -> float:
    return scheme.link.waveform.bits_per_symbol / duration(scheme) / bandwidth(data, scheme)


def bandwidth_saved(alpha: float) -> Measure:
    return lambda d: 100 * (1 - bandwidth(d, bare(alpha)) / bandwidth(d, bare(1)))


def energy_saved(data: Data) -> float:
    free, prefixed = (data.energy(make(SIGNAL, 0.7).at(LEVEL)) for make in (aligned, cp))
    return 100 * (1 - free / prefixed)


def penalty(scheme: Scheme, ber: float) -> Measure:
    levels = range(24, 44, 4) if ber < 1e-4 else range(8, 28, 4)
    near, reference = (dataclasses.replace(s, levels=levels) for s in (scheme, KNOWN))
    return loss(near, reference, ber)


def penalty_panel(ber: float) -> Panel:
    def line(label: str, row: list[Scheme]) -> Line:
        measures = [penalty(scheme, ber) for scheme in row]
        return Line(row[0].but(label), lambda d: (PENALTY_ALPHAS, [m(d) for m in measures]))

    kinds = ("CP-SEFDM", cp), ("AS-SEFDM", aligned), ("mmse, joint receiver", ours)
    lines = [line(label, [make(KNOWN, a) for a in PENALTY_ALPHAS]) for label, make in kinds]
    return Panel(f"BER {ber:.0e}", "alpha", "Penalty (dB)", lines, log=False)


def table(data: Data) -> list[list[str]]:
    rows = [["Scheme", "3 dB bandwidth (kHz)", "Symbol time (µs)", "bit/s/Hz"]]
    for s in schemes(SIGNAL):
        numbers = bandwidth(data, s) / 1e3, duration(s) * 1e6, efficiency(data, s)
        rows.append([s.label, *(f"{number:.3g}" for number in numbers)])
    return rows


FIG4 = Figure(
    "alignment-sefdm-fig4",
    "Spectra of OFDM and SEFDM",
    [
        spectrum_panel(
            "",
            [*map(bare, (1, *ALPHAS)), aligned(SIGNAL, 0.7), ours(SIGNAL, 0.7)],
            LEVEL,
        )
    ],
    arithmetic(
        *(
            about(
                f"Bandwidth saved at alpha {a}",
                percent,
                percent / 10,
                "%",
                bandwidth_saved(a),
                better=1,
            )
            for a, percent in ((0.9, 10), (0.7, 30))
        )
    ),
)

FIG5 = Figure(
    "alignment-sefdm-fig5",
    "BER with a known channel",
    [ber_panel("", schemes(KNOWN), 1e-6)],
    [
        *(
            no_loss(
                f"AS-SEFDM's loss to CP-SEFDM, alpha {a}, BER 1e-3",
                loss(aligned(KNOWN, a), cp(KNOWN, a), 1e-3),
            )
            for a in ALPHAS
        ),
        loss_of(
            "CP-SEFDM's loss to CP-OFDM, alpha 0.7, BER 1e-3",
            1,
            loss(cp(KNOWN, 0.7), KNOWN, 1e-3),
            FLOOR,
        ),
        loss_of(
            "AS-SEFDM's loss to CP-OFDM, alpha 0.7, BER 1e-3",
            1,
            loss(aligned(KNOWN, 0.7), KNOWN, 1e-3),
            FLOOR,
        ),
    ],
)

FIG6 = Figure(
    "alignment-sefdm-fig6",
    "Power penalty over CP-OFDM",
    [penalty_panel(1e-5), penalty_panel(1e-3)],
    [
        loss_of(
            "AS-SEFDM's penalty, alpha 0.7, BER 1e-5", 1, penalty(aligned(KNOWN, 0.7), 1e-5), FLOOR
        ),
        loss_of("CP-SEFDM's penalty, alpha 0.7, BER 1e-5", 1, penalty(cp(KNOWN, 0.7), 1e-5), FLOOR),
        above(
            "AS-SEFDM's penalty at alpha 0.7 over that at 0.9, BER 1e-3",
            0,
            "dB",
            loss(aligned(KNOWN, 0.7), aligned(KNOWN, 0.9), 1e-3),
        ),
    ],
)

FIG7 = Figure(
    "alignment-sefdm-fig7",
    "BER with an estimated channel",
    [ber_panel("", schemes(LEARNT), 1e-5)],
    [
        above(
            "Cost of estimating to AS-SEFDM, alpha 0.9, BER 1e-2",
            0,
            "dB",
            loss(aligned(LEARNT, 0.9), aligned(KNOWN, 0.9), 1e-2),
        ),
        *(
            below(
                f"AS-SEFDM's loss to CP-SEFDM, alpha {a}, BER 1e-2",
                1,
                "dB",
                loss(aligned(LEARNT, a), cp(LEARNT, a), 1e-2),
            )
            for a in ALPHAS
        ),
    ],
)

FIG8 = Figure(
    "alignment-sefdm-fig8",
    "Peak-to-average power ratio",
    [papr_panel("", schemes(SIGNAL), LEVEL)],
    [
        below(
            "PAPR of CP-SEFDM at alpha 0.7 over CP-OFDM's",
            0,
            "dB",
            papr_rise(cp(SIGNAL, 0.7), SIGNAL, LEVEL),
        ),
        *(
            below(
                f"PAPR of AS-SEFDM over CP-SEFDM's, alpha {a}",
                0,
                "dB",
                papr_rise(aligned(SIGNAL, a), cp(SIGNAL, a), LEVEL),
            )
            for a in ALPHAS
        ),
    ],
)

_AS, _CP = aligned(SIGNAL, 0.7), cp(SIGNAL, 0.7)
TABLE1 = Figure(
    "alignment-sefdm-table1",
    "Spectral efficiency, energy and latency",
    [],
    arithmetic(
        about(
            "Rate of AS-SEFDM over CP-SEFDM's, (T + Tcp) / T",
            1.25,
            0.125,
            "",
            lambda _: duration(_CP) / duration(_AS),
        ),
        about(
            "Efficiency of CP-SEFDM at alpha 0.7 over CP-OFDM's",
            1.43,
            0.143,
            "",
            lambda d: efficiency(d, _CP) / efficiency(d, SIGNAL),
            better=1,
        ),
        about(
            "Efficiency of AS-SEFDM at alpha 0.7 over CP-OFDM's",
            1.79,
            0.179,
            "",
            lambda d: efficiency(d, _AS) / efficiency(d, SIGNAL),
            better=1,
        ),
        about(
            "Energy saved without the prefix",
            23.8,
            2.38,
            "%",
            energy_saved,
            better=1,
            note="16 samples are 20 % of 80.",
        ),
        about(
            "Latency saved without the prefix",
            23.8,
            2.38,
            "%",
            lambda _: 100 * (1 - duration(_AS) / duration(_CP)),
            better=1,
            note="16 samples are 20 % of 80.",
        ),
    ),
    table,
)

PAPER = Paper(
    "alignment-sefdm",
    "The paper on CP-free SEFDM with alignment signals (AS-SEFDM)",
    "12 QPSK subcarriers in 64 samples at 30 kHz, with a prefix of 16, on TDL-D with 300 ns, "
    "K = 7 dB and sample-spaced taps. AS-SEFDM is the least-squares signal of eq. 8 with the "
    "circularity receiver of eq. 10 to 12; every published scheme has a one-tap equaliser and a "
    "sphere decoder. Fig. 7 has 70 Hz of Doppler and one BPSK pilot before six data symbols. "
    "With a known channel that Doppler changes nothing, so Figs. 5 and 6 use block fading, with "
    "importance sampling of the deep fades.",
    [FIG4, FIG5, FIG6, FIG7, FIG8, TABLE1],
)
