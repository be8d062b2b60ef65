# SPDX-License-Identifier: GPL-3.0-or-later
"""How fast the simulator runs, on one core and on two."""

from __future__ import annotations

import time
from functools import partial

from gnuradio import sefdm
from gnuradio.sefdm import sim

from .harness import Effort, Table, benchmark, rounded, timed

FADING = sim.Link(
    sefdm.Waveform.preset("cp-free-ofdm", guard="cp"), channel="tdl-c", csi="estimated"
)


@benchmark("simulator")
def speed(effort: Effort) -> Table:
    """The bits that the simulator counts in a CPU second."""
    table = Table(["Link", "Mbit a CPU second"])
    for name, link, ebn0_db in (
        ("`cp-free-ofdm` with CP, TDL-C 300 ns, estimated channel, 18 dB", FADING, 18),
        ("`nb-iot`, AWGN, 8 dB", sim.Link(sefdm.Waveform.preset("nb-iot")), 8),
        ("`lte-5mhz`, AWGN, 8 dB", sim.Link(sefdm.Waveform.preset("lte-5mhz")), 8),
    ):
        run = partial(
            sim.sweep, link, ebn0_db, min_errors=1e12, max_bits=effort.count(3e6), workers=1
        )
        bits = run().curves[0].points[0].tally.bits
        table.add(name, rounded(bits / 1e6 / effort.best(timed(run))[0]))
    return table


@benchmark("workers")
def workers(effort: Effort) -> Table:
    """What a second worker gains, by the wall clock, on 2e8 bits of `cp-free-ofdm` in fading."""

    def wall_seconds(count: int) -> float:
        start = time.perf_counter()
        sim.sweep(FADING, 18, min_errors=1e12, max_bits=effort.count(2e8), workers=count)
        return time.perf_counter() - start

    one, two = effort.best(partial(wall_seconds, 1), partial(wall_seconds, 2))
    table = Table(["One worker, s", "Two workers, s", "Speed-up"])
    table.add(rounded(one), rounded(two), f"{one / two:.2f}")
    return table
