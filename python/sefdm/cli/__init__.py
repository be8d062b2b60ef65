# SPDX-License-Identifier: GPL-3.0-or-later
"""The `sefdm` command. Each module here without a leading underscore is a subcommand.

Such a module defines `command`, a function whose parameters Typer turns into flags. It raises
ValueError or OSError for bad input (status 2), and `typer.Exit(1)` when data was lost or a check
failed. It imports heavy libraries inside `command`, because `sefdm --help` loads every module.
"""

from __future__ import annotations

import contextlib
import importlib
import os
import pkgutil
import sys
from typing import Annotated, NoReturn

import typer

from .. import __version__
from ._output import keep_logs_off_stdout, warn
from ._signals import interrupt_on_signals
from ._values import with_units

__all__ = ["main"]


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"sefdm {__version__}")
        raise typer.Exit


def _root(
    version: Annotated[
        bool,
        typer.Option(
            "--version", help="Print the version.", callback=_print_version, is_eager=True
        ),
    ] = False,
) -> None:
    """SEFDM, zero-padded and guard-free multicarrier links for GNU Radio."""


def _application(first_argument: str) -> typer.Typer:
    application = typer.Typer(
        add_completion=False,
        no_args_is_help=True,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
        context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
    )
    application.callback()(_root)
    names = [m.name for m in pkgutil.iter_modules(__path__) if not m.name.startswith("_")]
    for name in [first_argument] if first_argument in names else names:
        module = importlib.import_module(f".{name}", __name__)
        application.command(name)(with_units(module.command))
    return application


def _describe(error: Exception) -> str:
    if isinstance(error, OSError) and error.filename is not None:
        return f"{error.filename}: {error.strerror}"
    if isinstance(error, ModuleNotFoundError):
        return f"{error}; `sefdm doctor` says how to install it"
    return str(error) or type(error).__name__


def main() -> NoReturn:
    """Runs the command line in `sys.argv`, and exits with its status."""
    keep_logs_off_stdout()
    interrupt_on_signals()
    try:
        _application(sys.argv[1] if len(sys.argv) > 1 else "")(prog_name="sefdm")
    except KeyboardInterrupt:
        sys.exit(130)
    except (ValueError, OSError, MemoryError, ModuleNotFoundError) as error:
        if os.environ.get("SEFDM_TRACEBACK"):
            raise
        warn(f"error: {_describe(error)}")
        with contextlib.suppress(OSError, AttributeError):
            sys.stdout.close()  # or output that cannot be written fails again at exit
        sys.exit(2)
    sys.exit(0)
