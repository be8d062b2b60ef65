# SPDX-License-Identifier: GPL-3.0-or-later
"""Sun et al. leave open how to confine the alignment and sounding signals. Shaping does it."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from ..._waveform import Waveform
from .._link import Link
from .claims import OPEN_PROBLEM, Claim
from .data import Data, Draws
from .figures import Figure, Line, Panel, Scheme

SNR = 34  # dB, which uncoded 64-QAM needs in fading
_SMOOTHING = 8  # bins, which is one subcarrier spacing
NOTE = "The transmit filter acts as part of the channel, so the receiver's report includes it."

LINK = Link(Waveform.preset("cp-free-ofdm"), channel="tdl-c", csi="estimated", payload_len=100)
ALIGNED = Scheme("aligned", LINK, [SNR], Draws(1280))
SHAPED = ALIGNED.but("aligned and shaped", ours=True, shaped=True)
PREFIXED = ALIGNED.but("CP-OFDM", guard="cp")
SCHEMES = (PREFIXED, ALIGNED, SHAPED, PREFIXED.but("CP-OFDM, shaped", ours=True, shaped=True))


def line(scheme: Scheme) -> Line:
    def points(data: Data) -> tuple[ArrayLike, ArrayLike]:
        emission = data.frame_emission(scheme.at(SNR))
        hz = emission.frequency_hz.reshape(-1, _SMOOTHING).mean(axis=1)
        power = emission.power.reshape(-1, _SMOOTHING).sum(axis=1)
        return hz / 1e3, 10 * np.log10(power * LINK.waveform.subcarriers)

    return Line(scheme, points, marked=False)


def table(data: Data) -> list[list[str]]:
    rows = [["Signal", "99 % width (kHz)", "Leakage (dB)", f"Delivered at {SNR} dB SNR (%)"]]
    for scheme in SCHEMES:
        emission, delivered = data.frame_emission(scheme.at(SNR)), data.delivered(scheme.at(SNR))
        numbers = emission.occupied_hz() / 1e3, emission.leakage_db(), 100 * delivered
        rows.append([scheme.label, *(f"{number:.1f}" for number in numbers)])
    return rows


def leakage_change(data: Data) -> float:
    shaped, plain = (data.frame_emission(s.at(SNR)).leakage_db() for s in (SHAPED, ALIGNED))
    return shaped - plain


FIGURE = Figure(
    "enhanced-alignment-shaped",
    "Whole frames on TDL-C 0.3 µs",
    [
        Panel(
            "", "Frequency (kHz)", "Power density (dB)", list(map(line, SCHEMES)), False, (-100, 5)
        )
    ],
    [
        Claim(
            "Change that shaping makes to aligned frames' leakage into the next channel",
            "left open",
            leakage_change,
            low=-3,
            high=3,
            unit="dB",
            better=-1,
            note=NOTE,
            kind=OPEN_PROBLEM,
        )
    ],
    table,
)
