# SPDX-License-Identifier: GPL-3.0-or-later
"""How long a line takes through `sefdm tx | sefdm rx`."""

from __future__ import annotations

import statistics
import subprocess
import sys
import time
from collections.abc import Sequence
from subprocess import DEVNULL, PIPE

from .harness import Effort, Table, benchmark

_LINE = b"A line of about the length that one types.\n"
_LINES = 200


def _delays_ms(preset: str, count: int) -> list[float]:
    sefdm = [sys.executable, "-m", "gnuradio.sefdm"]
    flags = ["--in", "-", "--out", "-", "--preset", preset]
    delays = []
    with (
        subprocess.Popen([*sefdm, "tx", *flags], stdin=PIPE, stdout=PIPE, bufsize=0) as tx,
        subprocess.Popen(
            [*sefdm, "rx", *flags], stdin=tx.stdout, stdout=PIPE, stderr=DEVNULL
        ) as rx,
    ):
        assert tx.stdin and rx.stdout
        for _ in range(1 + count):
            start = time.perf_counter()
            tx.stdin.write(_LINE)
            if rx.stdout.readline() != _LINE:
                raise RuntimeError("the line did not come through")
            delays.append(1e3 * (time.perf_counter() - start))
        tx.stdin.close()
    return delays[1:]  # the first waited for the commands to start


@benchmark("pipe")
def latency(effort: Effort) -> Table:
    """The time from writing a line into `sefdm tx | sefdm rx` to reading it back.

    It is timed by the wall clock, once both commands have started.
    """
    rows: list[Sequence[str]] = []
    for preset in ("nb-iot", "wlan-half"):
        delays = _delays_ms(preset, max(5, round(_LINES * effort.scale)))
        rows.append([f"`{preset}`", f"{statistics.median(delays):.1f}", f"{max(delays):.1f}"])
    return Table(["Preset", "Median (ms)", "Slowest (ms)"], rows=rows)
