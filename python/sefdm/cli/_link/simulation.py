# SPDX-License-Identifier: GPL-3.0-or-later
"""Both ends of a link through a simulated channel, and the picture of that."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from ... import Waveform, dsp
from ...mac._modes import code_rate
from ...mac._pair import Pair
from ...sim import check_plot_path, new_figure
from .status import mode_name

_POINTS = 100  # in the history
_LEAST_STEP_S = 0.02  # several frames, so that goodput is not a count of one or two
_MESSAGE_LEN = 250  # small, for the same reason


def simulate(
    w: Waveform,
    options: dict[str, Any],
    duration: float,
    snr: float,
    channel: str,
    delay_spread: float,
    doppler: float,
    seed: int,
) -> dict[str, Any]:
    """The sender's statistics at the end, with its goodput and their `history`."""
    paths = [
        None
        if channel == "awgn"
        else dsp.TdlChannel(w, channel, delay_spread, doppler_hz=doppler, seed=path_seed).filter
        # One frequency has one channel, and two have one each.
        for path_seed in (seed, seed if options["half_duplex"] else seed + 1)
    ]
    pair, history = Pair(w, snr, paths, seed, **options), []
    steps = min(_POINTS, max(1, round(duration / _LEAST_STEP_S)))
    for _ in range(steps):
        goodput_bps, _ = pair.run(duration / steps, size=_MESSAGE_LEN)
        stats = pair.stations[0].stats()
        point = {key: stats[key] for key in ("up", "snr_db", "modulation", "fec", "pilot_spacing")}
        history.append({"time_s": pair.time_s, "goodput_bps": goodput_bps} | point)
    mean_bps = sum(point["goodput_bps"] for point in history) / steps
    return stats | {"seconds": pair.time_s, "goodput_bps": mean_bps, "history": history}


def _bits_a_point(point: dict[str, Any]) -> float:
    return Waveform(1, modulation=point["modulation"]).bits_per_symbol * code_rate(point["fec"])


def save_plot(path: Path, title: str, history: list[dict[str, Any]]) -> None:
    figure, _ = new_figure(1, title)
    figure.clear()
    figure.suptitle(title, fontsize="medium")
    figure.set_size_inches(9, 8)
    snr, mode, goodput = panels = figure.subplots(3, sharex=True, height_ratios=(2, 3, 2))
    times = [point["time_s"] for point in history]
    names = list(dict.fromkeys(map(mode_name, sorted(history, key=_bits_a_point))))
    snr.plot(times, [point["snr_db"] for point in history])
    snr.set(ylabel="Reported SNR (dB)")
    mode.step(times, [names.index(mode_name(point)) for point in history], color="C1")
    mode.set_yticks(range(len(names)), names, fontsize="small")
    goodput.step(times, [point["goodput_bps"] / 1e3 for point in history], color="C2")
    goodput.set(xlabel="Time (s)", ylabel="Goodput (kbit/s)", ylim=(0, None), xlim=(0, times[-1]))
    for axes in panels:
        axes.grid(alpha=0.25, linewidth=0.5)
    figure.savefig(path, format=check_plot_path(path))
