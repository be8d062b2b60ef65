# SPDX-License-Identifier: GPL-3.0-or-later
"""Runs gr-sefdm and its peers on the same machine, and prints the figures as Markdown tables."""

from __future__ import annotations

import argparse
import importlib
import inspect
import pkgutil
import platform
import re
import sys
import time
import traceback
from pathlib import Path

from gnuradio import gr

from . import record, release
from .harness import BENCHMARKS, Effort, Table, Unavailable


def machine() -> str:
    info = Path("/proc/cpuinfo")
    model = re.search(r"model name\s*: (.*)", info.read_text() if info.exists() else "")
    return f"{model[1] if model else platform.machine()}, GNU Radio {gr.version()}"


def register_all() -> None:
    for module in pkgutil.iter_modules([str(Path(__file__).parent)]):
        if not module.name.startswith("_"):
            importlib.import_module(f"{__package__}.{module.name}")


def write(name: str, table: Table, seconds: float) -> None:
    origin = f"`./run benchmarks {name} --write` wrote this, in {seconds:.0f} s."
    hardware = f"Measured on {machine()}."
    picture = ""
    if table.picture:
        table.picture().savefig(record.MEASURED / f"{name}.png", dpi=90)
        picture = f"![The same run as a picture]({name}.png)"
    method = inspect.getdoc(BENCHMARKS[name].measure) or ""
    record.save(name, method, str(table), hardware * table.timed, picture, origin)
    if short := table.summary:
        about = f"This is a summary of [{name}]({name}.md)."
        record.save(f"{name}-summary", about, str(short), hardware * short.timed, origin)
    record.refresh_manual()


def run(name: str, effort: Effort, keep: bool) -> bool:
    """Returns whether all went well. One failure must not cost the rest of a long run."""
    print(f"\n## {name}\n", flush=True)
    start = time.monotonic()
    try:
        table = BENCHMARKS[name].measure(effort)
        print(*filter(None, (table, table.summary)), sep="\n\n", flush=True)
        if keep:
            write(name, table, time.monotonic() - start)
    except Unavailable as reason:
        print(f"Skipped: {reason}.")
    except Exception:
        traceback.print_exc()
        return False
    return True


def main() -> int:
    if sys.argv[1:2] == ["release"]:
        return release.main(sys.argv[2:])
    register_all()
    known = ", ".join(sorted(BENCHMARKS))
    parser = argparse.ArgumentParser(prog="./run benchmarks", description=__doc__)
    parser.add_argument("names", nargs="*", help=f"any of {known}; or release")
    parser.add_argument("--all", action="store_true", help="with no names, run the slow ones too")
    choice = parser.add_mutually_exclusive_group()
    choice.add_argument(
        "--write", action="store_true", help="put the tables in benchmarks/measured and the manual"
    )
    choice.add_argument("--quick", action="store_true", help="rough figures, in seconds")
    options = parser.parse_args()
    if unknown := [name for name in options.names if name not in BENCHMARKS]:
        parser.error(f"no benchmark is called {unknown[0]}; choose from {known}")

    effort = Effort(scale=0.05, rounds=1) if options.quick else Effort(scale=1, rounds=5)
    names = options.names or [n for n, each in BENCHMARKS.items() if options.all or not each.slow]
    print(machine())
    if failed := [name for name in names if not run(name, effort, options.write)]:
        print(f"\nFailed: {', '.join(failed)}", file=sys.stderr)
    return 1 if failed else 0


if __name__ == "__main__":
    sys.exit(main())
