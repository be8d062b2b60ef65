# SPDX-License-Identifier: GPL-3.0-or-later
"""Compares the installed gr-sefdm with its releases. Exits with 1 if it has become worse.

The modules here must run under the newest release too, so they use only names that it has.
"""

from __future__ import annotations

import argparse
from pathlib import Path

from . import bit_errors, delivery, speed

PARTS = ("delivery", "ber", "speed")


def main(arguments: list[str]) -> int:
    parser = argparse.ArgumentParser(prog="python -m benchmarks release", description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"any of {', '.join(PARTS)} (default: all)")
    parser.add_argument(
        "--only",
        nargs="+",
        default=[],
        metavar="WORD",
        help="the curves and jobs whose names have all of these words, such as: wlan zp tdl-c",
    )
    parser.add_argument(
        "--beside",
        type=Path,
        metavar="PYTHON",
        help="the newest release's interpreter: time it in turns, in place of the stored speeds",
    )
    options = parser.parse_args(arguments)
    if unknown := [part for part in options.parts if part not in PARTS]:
        parser.error(f"no part is called {unknown[0]}; choose from {', '.join(PARTS)}")
    if options.beside is not None and not options.beside.is_file():
        parser.error(f"--beside is {options.beside}; it must be a Python interpreter")

    worse = compared = 0
    for part in options.parts or (PARTS[:2] if options.only else PARTS):
        if part == "speed":
            table = speed.compare(options.beside, options.only)
        else:
            table = (delivery if part == "delivery" else bit_errors).compare(options.only)
        if table.rows:
            print(f"\n## {part}\n\n{table}", flush=True)
        compared += len(table.rows)
        worse += sum(bool(row[-1]) for row in table.rows)
    if not compared:
        parser.error(f"no curve or job has all of the words {' '.join(options.only)}")
    print(f"\n{worse} of {compared} are worse than a release by more than is allowed.")
    return 1 if worse else 0
