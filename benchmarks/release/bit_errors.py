# SPDX-License-Identifier: GPL-3.0-or-later
"""The simulator's uncoded error curves, compared on the same seed.

Each curve is pinned at up to two values of Eb/N0, with its slope there, which turns a change of
BER into decibels. The worse of the two counts.
"""

from __future__ import annotations

import json
import math
from bisect import bisect_left
from collections.abc import Sequence
from typing import Any

from gnuradio import sefdm
from gnuradio.sefdm import sim

from ..harness import Table
from .common import ALLOWED_LOSS_DB, DATA, curve_names, matching, verdict

PINS = DATA / "ber.json"
NAMES = curve_names("perfect", "estimated")
LEVELS_DB = range(-4, 41)
TARGET_BERS = (3e-2, 3e-3)
#: The errors to expect in a first look, and in the second that follows unless the first is clear.
LOOKS = (1500, 7500)
_LEAST_FRAMES = 100  # each is a draw of the channel


def _link(name: str, **changes: Any) -> sim.Link:
    preset, guard, channel, csi = name.split()
    w = sefdm.Waveform.preset(preset, guard=guard)
    return sim.Link(w, channel=channel, csi=csi, **changes)


def _ber(link: sim.Link, ebn0_db: float, bits: int) -> float:
    results = sim.sweep(link, ebn0_db, min_errors=1e12, max_bits=bits, workers=1)
    return max(results.curves[0].points[0].ber, 0.5 / bits)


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
    return [_point_loss(link, point) for point in json.loads(PINS.read_text())[name]]


def compare(words: Sequence[str]) -> Table:
    table = Table(["Curve", "Release's BER", "Loss at each, dB", ""], timed=False)
    pins = json.loads(PINS.read_text())
    for name in matching(NAMES, words):
        points = ", ".join(f"{p['ber'][-1]:.1e} at {p['ebn0_db']} dB" for p in pins[name])
        found = losses(name)
        table.add(name, points, ", ".join(f"{db:+.2f}" for db in found), verdict(max(found)))
    return table


def _pin_curve(link: sim.Link) -> list[dict[str, Any]]:
    def bits_for(errors: int, ber: float) -> int:
        return max(round(errors / ber), _LEAST_FRAMES * link.frame_bits * errors // LOOKS[0])

    def rough(ebn0_db: float) -> float:
        return _ber(link, ebn0_db, bits_for(LOOKS[0], TARGET_BERS[0]))

    # Close to an error floor a curve is flat, and decibels mean nothing.
    floor = rough(LEVELS_DB[-1])
    targets = {max(target, min(3 * floor, 0.2)) for target in TARGET_BERS}
    points = {}
    for target in sorted(targets, reverse=True):
        level = LEVELS_DB[bisect_left(LEVELS_DB, -target, key=lambda db: -rough(db))]
        bits = [bits_for(errors, target) for errors in LOOKS]
        slope = math.log10(_ber(link, level - 1, bits[0]) / _ber(link, level + 1, bits[0])) / 2
        bers = [float(f"{_ber(link, level, count):.5g}") for count in bits]
        points[level] = {"bits": bits, "ber": bers, "decades_a_db": round(slope, 4)}
    return [{"ebn0_db": level} | point for level, point in points.items()]


def pin() -> None:
    lines = (f'"{name}": {json.dumps(_pin_curve(_link(name)))}' for name in NAMES)
    PINS.write_text("{\n" + ",\n".join(lines) + "\n}\n")
