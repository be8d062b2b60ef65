# SPDX-License-Identifier: GPL-3.0-or-later
"""A running link in one line, and a finished one in a few."""

from __future__ import annotations

import collections
import math
import shutil
import sys
from typing import Any

from .._output import warn

_RATE_LOOKS = 5  # that the data rates are averaged over
_LOG_EVERY_S = 10.0  # where there is no terminal to keep a line on
_CLEAR = "\r\x1b[K"


def mode_name(stats: dict[str, Any]) -> str:
    return f"{stats['modulation']} {'uncoded' if stats['fec'] == 'none' else stats['fec']}"


class StatusLine:
    """On standard error. The block logs why a link is down, so a file gets only the rest."""

    def __init__(self) -> None:
        self._looks: collections.deque[tuple[float, int, int]] = collections.deque([], _RATE_LOOKS)
        self._terminal = sys.stderr.isatty()
        self._logged_at = -math.inf

    def _text(self, stats: dict[str, Any]) -> str:
        if not stats["up"]:
            return f"no link: {stats['problem']}"
        (start, *before), (end, *after) = self._looks[0], self._looks[-1]
        out, back = (
            8e-3 * (b - a) / (end - start or 1) for a, b in zip(before, after, strict=True)
        )
        return (
            f"up: out {out:.0f} kbit/s, {stats['snr_db']:.0f} dB, {mode_name(stats)}, "
            f"{stats['loss']:.0%} lost; in {back:.0f} kbit/s, {stats['heard_snr_db']:.0f} dB"
        )

    def show(self, stats: dict[str, Any], now: float) -> None:
        self._looks.append((now, stats["delivered_bytes"], stats["received_bytes"]))
        if self._terminal:
            # The cursor goes back, so that a warning or the peer's text replaces the line.
            text = self._text(stats)[: shutil.get_terminal_size().columns - 1]
            print(f"{_CLEAR}{text}\r", end="", file=sys.stderr, flush=True)
        elif not stats["up"]:
            self._logged_at = -math.inf
        elif now >= self._logged_at + _LOG_EVERY_S:
            self._logged_at = now
            warn(self._text(stats))

    def clear(self) -> None:
        if self._terminal:
            print(_CLEAR, end="", file=sys.stderr, flush=True)


def summary_rows(stats: dict[str, Any]) -> list[tuple[str, str]]:
    rows = [
        ("Sent", "{delivered_bytes} bytes, with {queued} messages still queued"),
        ("Received", "{received_bytes} bytes"),
        ("Frames", "{frames} sent; {resent} of them repeats, {aligned} aligned"),
    ]
    if stats["restarts"]:
        lost = "{lost} messages out, {lost_incoming_bytes} bytes in"
        rows.append(("Restarts", "{restarts} of the peer, which may have cost " + lost))
    if stats.get("overflows") or stats.get("given_up"):
        behind = "{overflows} overflows; {given_up} hard frames given up for lack of time"
        rows.append(("Host", behind))
    return [(label, text.format(**stats)) for label, text in rows]
