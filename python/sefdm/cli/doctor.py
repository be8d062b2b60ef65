# SPDX-License-Identifier: GPL-3.0-or-later
"""`sefdm doctor`."""

import typer

from .._doctor import report
from ._output import JsonFlag


def command(as_json: JsonFlag = False) -> None:
    """Check the installation, and name the cause and cure of each fault.

    Exits with status 1 if a check fails. It does not search for radios.
    """
    raise typer.Exit(report(as_json))
