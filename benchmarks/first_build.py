# SPDX-License-Identifier: GPL-3.0-or-later
"""How long a new user waits for the compiler."""

from __future__ import annotations

import os
import resource
import subprocess
import sys
import tempfile
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

from .harness import Effort, Table, benchmark

ROOT = Path(__file__).parents[1]
RELEASE, RELEASE_COMMIT = "0.2.0", "29ec793"
_CACHE_SETTINGS = ("CMAKE_CXX_COMPILER_LAUNCHER", "SEFDM_UNITY")


def _build(source: Path, folder: Path) -> tuple[float, float]:
    """CPU seconds, and the largest compiler's megabytes. It needs a process of its own."""
    plain = {name: value for name, value in os.environ.items() if name not in _CACHE_SETTINGS}
    configure = ["-S", source, "-B", folder, "-G", "Ninja", f"-DPYTHON_EXECUTABLE={sys.executable}"]
    for step in configure, ["--build", folder, "--parallel", "1"]:
        subprocess.run(["cmake", *map(str, step)], env=plain, check=True, capture_output=True)
    used = resource.getrusage(resource.RUSAGE_CHILDREN)
    return used.ru_utime + used.ru_stime, used.ru_maxrss / 1024


@benchmark("first-build", slow=True)
def first_build(_: Effort) -> Table:
    """CMake's configuration and build from an empty folder, with no compiler cache.

    The release's source comes from git. The two are built at the same time, with one job each.
    """
    with (
        tempfile.TemporaryDirectory() as scratch,
        ProcessPoolExecutor(2, max_tasks_per_child=1) as pool,
    ):
        work = Path(scratch)
        archive = subprocess.check_output(
            ["git", "archive", "--prefix=release/", RELEASE_COMMIT], cwd=ROOT
        )
        subprocess.run(["tar", "-x"], input=archive, cwd=work, check=True)
        old, new = pool.map(_build, [work / "release", ROOT], [work / "old", work / "new"])
    table = Table(["Version", "CPU seconds", "Of the release's", "Largest compiler, MB"])
    for name, (seconds, megabytes) in {f"Release {RELEASE}": old, "This one": new}.items():
        table.add(name, f"{seconds:.0f}", f"{seconds / old[0]:.2f}", f"{megabytes:.0f}")
    return table
