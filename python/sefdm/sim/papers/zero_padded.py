# SPDX-License-Identifier: GPL-3.0-or-later
"""Ozan, Grammenos and Darwazeh: zero padding against a cyclic prefix for SEFDM."""

from __future__ import annotations

import dataclasses

import numpy as np

from ..._waveform import Waveform
from .._link import Link
from .claims import Measure, about, above
from .data import Draws
from .figures import Figure, Paper, Scheme, ber_panel, ber_ratio, mse_panel

ALPHAS = (0.9, 0.7)
OFFSETS = (0, 1, 2, 3)  # samples early; with the last echo at 7, the guard of 10 holds no more
LOW, MIDDLE, HIGH = 10, 25, 35  # dB
GUARD_NOISE = "Overlap-add takes in the guard's noise, which matters more here than the mismatch."

LINK = Link(
    Waveform.preset("nb-iot", alpha=1, guard="cp"),
    channel="tdl-d",
    delay_spread=300e-9,
    sample_spaced=True,
    receiver="one-tap",
    detector="sphere",
    timing_offset=0,
    csi="one-pilot",
    pilot="bpsk",
)
OFDM = Scheme("CP-OFDM", LINK, range(0, 40, 5), Draws(640_000, 0.01, LINK))
CP = {a: OFDM.but(f"CP-SEFDM {a}", alpha=a) for a in ALPHAS}
ZP = {a: OFDM.but(f"ZP-SEFDM {a}", alpha=a, guard="zp") for a in ALPHAS}
JOINT = [
    s.but(f"{s.label}, joint receiver", ours=True, receiver="joint", pilot="chirp")
    for s in (CP[0.7], ZP[0.7])
]


def estimating(scheme: Scheme) -> Scheme:
    return dataclasses.replace(scheme, levels=range(0, 80, 10), draws=Draws(2560))


def mse_fall(scheme: Scheme) -> Measure:
    low, high = (estimating(scheme).at(level) for level in (60, 70))
    return lambda d: 10 * np.log10(d.mse(low) / d.mse(high))


def early(scheme: Scheme, samples: int) -> Scheme:
    return scheme.but(f"{samples} early", timing_offset=-samples)


def offset_harm(scheme: Scheme) -> Measure:
    return ber_ratio(early(scheme, OFFSETS[-1]), scheme, MIDDLE)


FIG7 = Figure(
    "zero-padded-fig7",
    "Channel-estimation error on TDL-D",
    [mse_panel("", [estimating(s) for s in (*CP.values(), *ZP.values(), *JOINT)])],
    [
        *(
            about(f"Fall of MSE from 60 to 70 dB (a floor), {s.label}", 0, 3, "dB", mse_fall(s))
            for s in CP.values()
        ),
        *(
            about(f"Fall of MSE from 60 to 70 dB (no floor), {s.label}", 10, 3, "dB", mse_fall(s))
            for s in ZP.values()
        ),
    ],
)

FIG8 = Figure(
    "zero-padded-fig8",
    "BER with a prefix and with zero padding",
    [ber_panel("", [OFDM, *CP.values(), *ZP.values(), *JOINT], 1e-6)],
    [
        *(
            above(
                f"CP-SEFDM's BER over ZP-SEFDM's, alpha {a}, {level} dB",
                1,
                "",
                ber_ratio(CP[a], ZP[a], level),
                note=note,
            )
            for level, note in ((HIGH, ""), (LOW, GUARD_NOISE))
            for a in ALPHAS
        ),
        above(
            f"CP-SEFDM's BER at alpha 0.7 over that at 0.9, {HIGH} dB",
            1,
            "",
            ber_ratio(CP[0.7], CP[0.9], HIGH),
        ),
    ],
)

FIG9 = Figure(
    "zero-padded-fig9",
    "BER with a timing offset",
    [
        ber_panel(s.label, [early(s, k) for k in OFFSETS], 1e-6)
        for s in (OFDM, *CP.values(), *ZP.values(), JOINT[0])
    ],
    [
        *(
            about(
                f"BER 3 samples early over on time, {s.label}, {MIDDLE} dB",
                1,
                0.5,
                "",
                offset_harm(s),
            )
            for s in (OFDM, *ZP.values())
        ),
        *(
            above(
                f"BER 3 samples early over on time, {s.label}, {MIDDLE} dB", 1.5, "", offset_harm(s)
            )
            for s in CP.values()
        ),
    ],
)

PAPER = Paper(
    "zero-padded",
    "Ozan, Grammenos and Darwazeh, “Experimental Validation of Zero Padding in SEFDM Systems "
    "Using Over-the-Air Transmission”",
    "12 QPSK subcarriers in 128 samples with a guard of 10, one BPSK pilot before six data "
    "symbols, a one-tap equaliser and a sphere decoder. The paper measured Figs. 8 and 9 indoors "
    "with a radio. Here all three figures are simulated, on block-fading TDL-D with sample-spaced "
    "taps and importance sampling of the deep fades. The paper gives no delay spread; 300 ns is "
    "that of the AS-SEFDM paper. Its text states trends, not numbers.",
    [FIG7, FIG8, FIG9],
)
