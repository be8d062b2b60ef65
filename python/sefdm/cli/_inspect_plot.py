# SPDX-License-Identifier: GPL-3.0-or-later
"""The picture that `sefdm inspect` draws of a recording."""

from __future__ import annotations

import math
import warnings
from typing import IO, TYPE_CHECKING

import numpy as np

from ..radio.inspection import Spectrogram, Survey
from ..radio.stream import Tuning, width_hz

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_GOOD, _BAD = "tab:blue", "tab:red"
_MOST_CHANNELS = 40  # drawn over each other
_BINS_IN_BAND = 32  # of the spectrogram, at the least
_RANGE_DB = 60
_TAPER_BETA = 4.5  # of a Kaiser window across the band, whose sidelobes are 33 dB down
_FAINTEST_ECHO_DB = -25  # above those sidelobes, and the ripple of a shaping filter
_STEPS_A_RESOLUTION = 16


class Picture:
    """Give `spectrogram` the samples, and then call `save`."""

    def __init__(self, path: str, tuning: Tuning) -> None:
        from ..sim import check_plot_path

        self._format = check_plot_path(path)
        self._tuning = tuning
        bins = _BINS_IN_BAND * tuning.rate / width_hz(tuning.waveform)
        self.spectrogram = Spectrogram(1 << min(max(round(math.log2(bins)), 7), 10))

    def save(self, file: IO[bytes], title: str, survey: Survey) -> None:
        from matplotlib.figure import Figure

        figure = Figure(figsize=(12, 7.5), dpi=100, layout="constrained")
        figure.suptitle(title.encode(errors="replace").decode(), parse_math=False)
        top, bottom = figure.subfigures(2, 1)
        self._draw_spectrogram(top.subplots(), survey)
        echoes, response, constellation = bottom.subplots(1, 3)
        self._draw_channel(echoes, response, survey.fitted_taps())
        _draw_constellation(constellation, survey)
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Glyph")  # a file's name may be in any script
            figure.savefig(file, format=self._format)

    def _draw_spectrogram(self, axes: Axes, survey: Survey) -> None:
        rate = self._tuning.rate
        seconds = self.spectrogram.samples / rate
        unit, scale = ("ms", 1e3) if seconds < 2 else ("s", 1)
        axes.set(xlabel=f"Time ({unit})", ylabel="From the recording's centre (kHz)")
        axes.set_title("Spectrogram, and where frames start", loc="left")
        power = self.spectrogram.power()
        if not power.any():
            return _say(axes, "No signal")
        level_db = 10 * np.log10(power + power.max() * 10 ** (-_RANGE_DB / 10))
        image = axes.imshow(
            level_db,
            origin="lower",
            aspect="auto",
            extent=(0, seconds * scale, -rate / 2e3, rate / 2e3),
            vmin=np.quantile(level_db, 0.2),
        )
        axes.figure.colorbar(image, ax=axes, label="Power density (dBFS)", pad=0.01)
        for good, marker, colour, word in (
            (True, "v", "white", "good"),
            (False, "X", _BAD, "failed"),
        ):
            times = [frame.time_s * scale for frame in survey.frames if frame.crc_ok == good]
            heights = np.full(len(times), (0.46 if good else 0.40) * rate / 1e3)
            style = {"color": colour, "markeredgecolor": "black", "markeredgewidth": 0.5}
            label = f"{len(times)} {word}"
            axes.plot(times, heights, marker, markersize=8, label=label, **style)
        axes.set_xlim(0, seconds * scale)
        axes.legend(loc="lower right", ncols=2)

    def _draw_channel(self, echoes: Axes, response: Axes, taps: np.ndarray) -> None:
        w = self._tuning.waveform
        echoes.set(title="Channel: echoes", ylabel="Power (dB)", ylim=(_FAINTEST_ECHO_DB, 3))
        echoes.set_xlabel("Delay from the strongest (µs)")
        response.set(title="Channel: response, a line a frame", ylabel="Gain (dB)")
        response.set_xlabel("From the signal's centre (kHz)")
        if not taps.size:
            _say(echoes, "No header decoded")
            return _say(response, "No header decoded")
        delays_s = np.arange(taps.shape[1]) / w.sample_rate
        points = max(301, 2 * taps.shape[1] + 1)
        hz = np.linspace(-0.5, 0.5, points) * width_hz(w)
        shown = taps[:: -(-len(taps) // _MOST_CHANNELS)]
        responses = shown @ np.exp(-2j * np.pi * np.outer(delays_s, hz))
        _draw_echoes(echoes, responses, hz, delays_s[-1])

        gain = np.abs(responses) ** 2
        gain_db = 10 * np.log10(gain / gain.mean(axis=1, keepdims=True) + 1e-6)
        response.plot(hz / 1e3, gain_db.T, color=_GOOD, linewidth=1, alpha=max(0.2, 1 / len(shown)))
        response.set_ylim(min(gain_db.min() - 1, -10), max(gain_db.max() + 1, 5))
        for axes in (echoes, response):
            axes.grid(alpha=0.3)


def _draw_echoes(axes: Axes, responses: np.ndarray, hz: np.ndarray, longest_s: float) -> None:
    """The delay profile within the band. The fitted taps themselves also show what lies outside."""
    resolution_s = 1 / np.ptp(hz)
    delays_s = np.arange(-3, longest_s / resolution_s + 3, 1 / _STEPS_A_RESOLUTION) * resolution_s
    tapered = responses * np.kaiser(hz.size, _TAPER_BETA)
    power = np.mean(np.abs(tapered @ np.exp(2j * np.pi * np.outer(hz, delays_s))) ** 2, axis=0)
    delays_us = (delays_s - delays_s[np.argmax(power)]) * 1e6
    power_db = 10 * np.log10(power / power.max() + 1e-9)
    peaks = 1 + np.flatnonzero(np.diff(np.sign(np.diff(power))) < 0)
    peaks = peaks[power_db[peaks] > _FAINTEST_ECHO_DB]
    axes.plot(delays_us, power_db, color=_GOOD, linewidth=1)
    axes.plot(delays_us[peaks], power_db[peaks], "o", color=_GOOD)
    axes.set_title(f"Channel: echoes, resolved to {2e6 * resolution_s:.2g} µs")


def _draw_constellation(axes: Axes, survey: Survey) -> None:
    axes.set(xlabel="I", ylabel="Q", xlim=(-1.7, 1.7), ylim=(-1.7, 1.7), aspect="equal")
    if not survey.listener.schemes:
        axes.set_title("Constellation")
        return _say(axes, "No header decoded")
    modulation = survey.listener.waveform_heard.modulation
    axes.set_title(f"Constellation: {modulation}")
    for good, colour, label in ((False, _BAD, "failed"), (True, _GOOD, "good")):
        if (points := survey.points(modulation, good)).size:
            style = {"markersize": 2, "alpha": 0.3, "rasterized": True}
            axes.plot(points.real, points.imag, ".", color=colour, label=label, **style)
    if survey.points(modulation, False).size:
        axes.legend(loc="upper center", ncols=2, markerscale=5)


def _say(axes: Axes, text: str) -> None:
    axes.text(0.5, 0.5, text, ha="center", va="center", transform=axes.transAxes, color="0.4")
