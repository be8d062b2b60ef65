# SPDX-License-Identifier: GPL-3.0-or-later
"""Starts the `sefdm` command. It lies outside the package, to diagnose one that does not import."""

import runpy
import signal
import sys
from pathlib import Path


def main() -> None:
    package = Path(__file__).parent / "gnuradio/sefdm"
    try:
        if sys.argv[1:] not in (["doctor"], ["doctor", "--json"]):
            return _run_command(package)
        report = runpy.run_path(str(package / "_doctor.py"))["report"]
        sys.exit(report(as_json="--json" in sys.argv))
    except KeyboardInterrupt:
        sys.exit(130)


def _run_command(package: Path) -> None:
    if (package / "_packages").is_dir():  # ahead of any older Typer that the system has
        sys.path.insert(0, str(package / "_packages"))
    # GNU Radio's modules swallow a KeyboardInterrupt as they load. There is nothing to tidy up yet.
    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, signal.SIG_DFL)
    try:
        from gnuradio.sefdm import cli
    except Exception as error:
        print(f"sefdm: cannot start: {error}", file=sys.stderr)
        print("`sefdm doctor` names the cause and the cure.", file=sys.stderr)
        sys.exit(1)
    cli.main()


if __name__ == "__main__":
    main()
