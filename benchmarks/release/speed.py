# SPDX-License-Identifier: GPL-3.0-or-later
"""Speeds, against the release's: its stored ratios to the peers, or itself on this machine."""

from __future__ import annotations

import json
import subprocess
import sys
from functools import partial
from pathlib import Path

from gnuradio import sefdm
from gnuradio.sefdm import sim

from .. import ratios
from ..harness import Effort, Table, bursts, on_air, payloads, receive, rounded, timed
from .common import DATA

PINS = DATA / "ratios.json"
ALLOWED_LOSS = 0.1
_EFFORT = Effort(scale=1, rounds=2)
_TURNS = 3
#: Preset, code, payload bytes, and a weak SNR in dB: the links of the release's real-time table.
_LINKS = (
    ("nb-iot", "none", 100, 4),
    ("nb-iot-30k", "none", 100, 7),
    ("cp-free-ofdm", "none", 2000, 24),
    ("wlan", "none", 200, 11),
    ("wlan", "conv-1/2", 200, 6),
    ("lte-5mhz", "none", 1500, 12),
    ("lte-5mhz", "conv-1/2", 1500, 7),
)
_STRONG_DB = 30

#: For each job, our work a CPU second, and its peer's. A job without a peer has 1 there.
Rates = dict[str, tuple[float, float]]


def _with_peers() -> Rates:
    def number(cell: str) -> float:
        return float(cell.replace(",", ""))

    rows = ratios.against_peers(_EFFORT).rows
    return {f"{job}, over {peer}": (number(a), number(b)) for job, a, peer, b, *_ in rows}


def _without_peers() -> Rates:
    rates: Rates = {}
    for preset, fec, size, weak_db in _LINKS:
        w = sefdm.Waveform.preset(preset, fec=fec)
        frames = bursts(w, payloads(100, size))
        for snr_db in (_STRONG_DB, weak_db):
            samples = on_air(frames, snr_db, 5e3 / w.sample_rate)
            (seconds,) = _EFFORT.best(timed(partial(receive, w, samples)))
            job = f"`{preset}`, code {fec}, {snr_db} dB, times real time"
            rates[job] = samples.size / w.sample_rate / seconds, 1
    fading = sefdm.Waveform.preset("cp-free-ofdm", guard="cp")
    # What the release called "estimated" is the papers' estimate from one pilot.
    one_pilot = "one-pilot" if hasattr(sim, "dataset") else "estimated"
    for name, link, ebn0_db in (
        ("`cp-free-ofdm`, TDL-C", sim.Link(fading, channel="tdl-c", csi=one_pilot), 18),
        ("`nb-iot`", sim.Link(sefdm.Waveform.preset("nb-iot")), 8),
        ("`lte-5mhz`", sim.Link(sefdm.Waveform.preset("lte-5mhz")), 8),
    ):
        run = partial(sim.sweep, link, ebn0_db, min_errors=1e12, max_bits=3e6, workers=1)
        rates[f"Simulator, {name}, Mbit"] = 3 / _EFFORT.best(timed(run))[0], 1
    return rates


def print_rates() -> None:
    print(json.dumps(_with_peers() | _without_peers()))


def _rates_under(python: Path | str) -> Rates:
    command = [python, "-c", f"from {__name__} import print_rates; print_rates()"]
    return json.loads(subprocess.check_output(command, cwd=DATA.parents[2]).splitlines()[-1])


def _best(runs: list[Rates], job: str, column: int) -> float:
    return max(run[job][column] for run in runs)


def _ratios(ours: list[Rates], peers: list[Rates]) -> dict[str, float]:
    return {job: _best(ours, job, 0) / _best(peers, job, 1) for job in ours[0]}


def _peer_ratios() -> dict[str, float]:
    runs = [_with_peers() for _ in range(_TURNS)]
    return _ratios(runs, runs)


def compare(release: Path | None) -> Table:
    if release is None:
        old, new = json.loads(PINS.read_text()), _peer_ratios()
    else:
        # In turns, so that a busy spell slows both. The peers are the same under either.
        pythons = (release.absolute(), sys.executable) * _TURNS
        runs = [_rates_under(python) for python in pythons]
        old, new = _ratios(runs[0::2], runs), _ratios(runs[1::2], runs)
    table = Table(["Job", "Release", "This version", "Change", ""])
    for job, before in old.items():
        change = new[job] / before - 1
        verdict = "WORSE" if change < -ALLOWED_LOSS else ""
        table.add(job, rounded(before), rounded(new[job]), f"{100 * change:+.0f} %", verdict)
    return table


def pin() -> None:
    pins = {job: float(f"{ratio:.3g}") for job, ratio in _peer_ratios().items()}
    PINS.write_text(json.dumps(pins, indent=1) + "\n")
