# SPDX-License-Identifier: GPL-3.0-or-later
"""The tally of `sefdm reproduce`."""

from __future__ import annotations

import json
import subprocess
import sys
import tempfile
from collections import Counter

from .harness import Effort, Table, benchmark

_KINDS = ("simulated results", "constants and arithmetic")


@benchmark("papers", slow=True)
def tally(effort: Effort) -> Table:
    """The verdicts of a full run of `sefdm reproduce` on the three papers' claims, with seed 0.

    Claims that are only a standard's constants, or arithmetic on a waveform's sizes, say nothing of
    whether a scheme works, so they are counted apart.
    """
    command = [sys.executable, "-m", "gnuradio.sefdm", "reproduce", "--json"]
    command += ["--quick"] * (effort.scale < 1)
    with tempfile.TemporaryDirectory() as folder:
        claims = json.loads(subprocess.check_output([*command, "--out", folder]))
    counts = Counter((claim["kind"], claim["verdict"]) for claim in claims)
    verdicts = ["reproduced", "better", "not reproduced"]
    verdicts += sorted({verdict for kind, verdict in counts if kind in _KINDS} - set(verdicts))
    table = Table(["Kind of claim", *map(str.capitalize, verdicts)], timed=False)
    for kind in _KINDS:
        table.add(kind.capitalize(), *(str(counts[kind, verdict]) for verdict in verdicts))
    return table
