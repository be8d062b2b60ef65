# SPDX-License-Identifier: GPL-3.0-or-later
"""The picture of a loopback run."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ... import dsp
from ..._draft import whole_file
from ...radio.stream import Samples
from ...sim import check_plot_path, new_figure

_POINTS_A_WIDTH = 128


def _smoothed(band: dsp.Emission, width_hz: float) -> tuple[NDArray[Any], NDArray[Any]]:
    """Frequencies in kHz and power densities, averaged over neighbouring bins."""
    step_hz = band.frequency_hz[1] - band.frequency_hz[0]
    bins = 1 << max(0, int(width_hz / _POINTS_A_WIDTH / step_hz).bit_length() - 1)
    frequency_hz, power = (
        x.reshape(-1, bins).mean(axis=1) for x in (band.frequency_hz, band.power)
    )
    return frequency_hz / 1e3, power / step_hz


def save_plot(
    path: Path, title: str, ours: dsp.Emission, ofdm: dsp.Emission, symbols: Samples
) -> None:
    """The transmitted spectrum beside OFDM's, and the received constellation."""
    figure, (spectrum, constellation) = new_figure(2, title)
    for band, label, colour in ((ofdm, "OFDM (alpha 1)", "0.6"), (ours, "this waveform", "C0")):
        frequency_khz, density = _smoothed(band, ofdm.width_hz)
        density_db = 10 * np.log10(density * ofdm.width_hz + 1e-12)
        spectrum.plot(frequency_khz, density_db, color=colour, label=label, linewidth=1)
    edge_khz = min(1.5 * ofdm.width_hz, ofdm.frequency_hz[-1]) / 1e3
    spectrum.set(title="Transmitted spectrum", xlim=(-edge_khz, edge_khz), ylim=(-70, 10))
    spectrum.set(xlabel="Frequency (kHz)", ylabel="Power density (dB)")
    spectrum.legend(loc="lower center")

    constellation.plot(symbols.real, symbols.imag, ".", markersize=2, alpha=0.3, rasterized=True)
    constellation.set(title="Received points, interference cancelled", xlabel="I", ylabel="Q")
    constellation.set(xlim=(-1.6, 1.6), ylim=(-1.6, 1.6), aspect="equal")
    with whole_file(path) as file:
        figure.savefig(file, format=check_plot_path(path))
