# SPDX-License-Identifier: GPL-3.0-or-later
"""Runs gr-sefdm and its peers on the same machine, and prints the figures as Markdown tables."""

from __future__ import annotations

import argparse
import platform
import re
import sys
from collections.abc import Callable
from pathlib import Path

from gnuradio import gr

from . import (
    captures,
    codes,
    detectors,
    equal_band,
    headline,
    hostile,
    impairments,
    iterative,
    payoff,
    pipe,
    ratios,
    real_time,
    release,
    sensitivity,
    simulator,
    spectrum,
    tracking,
)
from .harness import Effort, Table

DOCS = Path(__file__).parents[1] / "docs"
SECTIONS: dict[str, Callable[[Effort], Table]] = {
    "headline": headline.compare,
    "peers": ratios.against_peers,
    "real-time": real_time.presets,
    "wideband": real_time.wideband,
    "threads": iterative.threads,
    "hostile": hostile.compare,
    "impairments": impairments.delivery,
    "resampler": impairments.resampler,
    "simulator": simulator.speed,
    "workers": simulator.workers,
    "sensitivity": sensitivity.thresholds,
    "detectors": detectors.compare,
    "pipe": pipe.latency,
    "decoders": codes.speed,
    "emission": spectrum.emission,
    "shaping-cost": spectrum.cost,
}
# These take minutes and do not depend on the machine, so they run only when named.
ON_REQUEST: dict[str, Callable[[Effort], Table]] = {
    "uncoded": payoff.uncoded,
    "codes": codes.thresholds,
    "equal-band": equal_band.compare,
    "known-channel": iterative.known_channel,
    "whole-packets": iterative.whole_packets,
    "convergence": iterative.convergence,
    "doppler": tracking.doppler,
    "phase-noise": tracking.phase_noise,
    "captures": captures.synchronise,
}


def machine() -> str:
    info = Path("/proc/cpuinfo")
    model = re.search(r"model name\s*: (.*)", info.read_text() if info.exists() else "")
    return f"{model[1] if model else platform.machine()}, GNU Radio {gr.version()}"


def write(name: str, text: str) -> None:
    """Replaces what stands between the section's two markers in the manual."""
    start, end = f"<!-- benchmark: {name} -->\n", "<!-- end -->"
    for page in [*DOCS.glob("*.md"), DOCS.parent / "README.md"]:
        before, found, rest = page.read_text().partition(start)
        if found:
            page.write_text(f"{before}{start}{text}\n{rest[rest.index(end) :]}")


def main() -> int:
    if sys.argv[1:2] == ["release"]:
        return release.main(sys.argv[2:])
    known = SECTIONS | ON_REQUEST
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("sections", nargs="*", help=f"any of {', '.join(known)}; or release")
    choice = parser.add_mutually_exclusive_group()
    choice.add_argument("--write", action="store_true", help="put the tables into docs/")
    choice.add_argument("--quick", action="store_true", help="rough figures, in seconds")
    options = parser.parse_args()
    if unknown := [name for name in options.sections if name not in known]:
        parser.error(f"no section is called {unknown[0]}; choose from {', '.join(known)}")

    effort = Effort(scale=0.05, rounds=1) if options.quick else Effort(scale=1, rounds=5)
    print(machine())
    for name in options.sections or SECTIONS:
        table = known[name](effort)
        print(f"\n## {name}\n\n{table}", flush=True)
        if options.write:
            write(name, f"{table}\n\nMeasured on {machine()}." if table.timed else str(table))
    return 0


if __name__ == "__main__":
    sys.exit(main())
