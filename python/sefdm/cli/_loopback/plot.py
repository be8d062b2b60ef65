# SPDX-License-Identifier: GPL-3.0-or-later
"""The picture of a loopback run."""

from __future__ import annotations

from pathlib import Path

import numpy as np

from ...dsp._arrays import Samples
from ...sim import check_plot_path, new_figure
from .bandwidth import Bandwidth


def save_plot(path: Path, title: str, ours: Bandwidth, ofdm: Bandwidth, symbols: Samples) -> None:
    """The transmitted spectrum beside OFDM's, and the received constellation."""
    figure, (spectrum, constellation) = new_figure(2, title)
    for band, label, colour in ((ofdm, "OFDM (alpha 1)", "0.6"), (ours, "this waveform", "C0")):
        density_db = 10 * np.log10(band.power / ofdm.power.max() + 1e-12)
        spectrum.plot(band.frequency_hz / 1e3, density_db, color=colour, label=label, linewidth=1)
    edge_khz = min(1.5 * ofdm.nominal_hz, ofdm.frequency_hz[-1]) / 1e3
    spectrum.set(title="Transmitted spectrum", xlim=(-edge_khz, edge_khz), ylim=(-40, 5))
    spectrum.set(xlabel="Frequency (kHz)", ylabel="Power density (dB)")
    spectrum.legend(loc="lower center")

    constellation.plot(symbols.real, symbols.imag, ".", markersize=2, alpha=0.3, rasterized=True)
    constellation.set(title="Received points, interference cancelled", xlabel="I", ylabel="Q")
    constellation.set(xlim=(-1.6, 1.6), ylim=(-1.6, 1.6), aspect="equal")
    figure.savefig(path, format=check_plot_path(path))
