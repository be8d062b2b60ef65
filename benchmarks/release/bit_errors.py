# SPDX-License-Identifier: GPL-3.0-or-later
"""The simulator's error curves, compared on the same seed.

Each curve is pinned at up to two values of Eb/N0, with its slope there, which turns a change of
BER into decibels. The worst of all the releases' points counts.
"""

from __future__ import annotations

import json
import math
from bisect import bisect_left
from collections.abc import Sequence
from functools import cache
from pathlib import Path
from typing import Any

from gnuradio.sefdm import sim

from ..harness import Table
from . import common
from .common import ALLOWED_LOSS_DB, CHANNELS, GUARDS, PRESETS, curve_names, matching, verdict

_FILE = "ber.json"
_CSI = ("perfect", "estimated")
NAMES = [
    *curve_names(PRESETS, GUARDS, CHANNELS, _CSI),
    *curve_names(["wlan-half zp"], CHANNELS, _CSI),
    *curve_names(["wlan zp"], CHANNELS, _CSI, ["ldpc-1/2"]),
]
LOWEST_DB, HIGHEST_DB = -4, 40
#: Between the values of Eb/N0 that are tried. A code's curve in white noise is steep.
STEP_DB, STEEP_STEP_DB = 1, 0.25
TARGET_BERS = (3e-2, 3e-3)
#: The errors to expect in a first look, and in the second that follows unless the first is clear.
LOOKS = (1500, 7500)
_LEAST_FRAMES = 100  # each is a draw of the channel


def _link(name: str, **changes: Any) -> sim.Link:
    preset, guard, channel, csi, *mode = name.split()
    return sim.Link(common.waveform(preset, guard, mode), channel=channel, csi=csi, **changes)


def _ber(link: sim.Link, ebn0_db: float, bits: int) -> float:
    results = sim.sweep(link, ebn0_db, min_errors=1e12, max_bits=bits, workers=1)
    return max(results.curves[0].points[0].ber, 0.5 / bits)


def _pinned_points(name: str) -> list[dict[str, Any]]:
    """Where releases pinned the same point, the one with the fewest errors stands for them."""
    points = []
    for release in common.RELEASES:
        points += json.loads((common.DATA / release / _FILE).read_text()).get(name, [])
    points.sort(key=lambda point: (point["ebn0_db"], -point["ber"][-1]))
    return list({point["ebn0_db"]: point for point in points}.values())


def _point_loss(link: sim.Link, point: dict[str, Any]) -> float:
    for bits, pinned in zip(point["bits"], point["ber"], strict=True):
        decades = math.log10(_ber(link, point["ebn0_db"], bits) / pinned)
        loss_db = decades / point["decades_a_db"]
        if loss_db < ALLOWED_LOSS_DB / 2:
            break
    return loss_db


def losses(name: str, **changes: Any) -> list[float]:
    """In dB, at each pinned point."""
    link = _link(name, **changes)
    return [_point_loss(link, point) for point in _pinned_points(name)]


def compare(words: Sequence[str]) -> Table:
    table = Table(["Curve", "Release's BER", "Loss at each, dB", ""], timed=False)
    for name in matching(NAMES, words):
        points = ", ".join(f"{p['ber'][-1]:.1e} at {p['ebn0_db']} dB" for p in _pinned_points(name))
        found = losses(name)
        table.add(name, points, ", ".join(f"{db:+.2f}" for db in found), verdict(max(found)))
    return table


def _pin_curve(link: sim.Link) -> list[dict[str, Any]]:
    def bits_for(errors: int, ber: float) -> int:
        return max(round(errors / ber), _LEAST_FRAMES * link.frame_bits * errors // LOOKS[0])

    @cache
    def rough(ebn0_db: float) -> float:
        return _ber(link, ebn0_db, bits_for(LOOKS[0], TARGET_BERS[0]))

    coded = link.waveform.fec != "none"
    step = STEEP_STEP_DB if coded and link.channel == "awgn" else STEP_DB
    levels = [LOWEST_DB + step * i for i in range(round((HIGHEST_DB - LOWEST_DB) / step) + 1)]
    # Close to an error floor a curve is flat, and decibels mean nothing.
    floor = rough(HIGHEST_DB)
    # A code's errors come a frame at a time, and at the lower BER too few frames fail to count on.
    wanted = TARGET_BERS[:1] if coded else TARGET_BERS
    targets = {max(target, min(3 * floor, 0.2)) for target in wanted}
    points = {}
    for target in sorted(targets, reverse=True):
        level = levels[bisect_left(levels, -target, key=lambda db: -rough(db))]
        bits = [bits_for(errors, target) for errors in LOOKS]
        below, above = (_ber(link, level + side * step, bits[0]) for side in (-1, 1))
        slope = math.log10(below / above) / (2 * step)
        bers = [float(f"{_ber(link, level, count):.5g}") for count in bits]
        points[level] = {"bits": bits, "ber": bers, "decades_a_db": round(slope, 4)}
    return [{"ebn0_db": level} | point for level, point in points.items()]


def pin(folder: Path) -> None:
    lines = (f'"{name}": {json.dumps(_pin_curve(_link(name)))}' for name in NAMES)
    (folder / _FILE).write_text("{\n" + ",\n".join(lines) + "\n}\n")
