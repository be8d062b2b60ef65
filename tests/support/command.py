# SPDX-License-Identifier: GPL-3.0-or-later
"""Runs the `sefdm` command as a user does."""

import json
import subprocess
import sys

import numpy as np

SEFDM = [sys.executable, "-m", "gnuradio.sefdm"]


def sefdm(*args, status=0, timeout=120, wrap=list, **options):
    """The finished process, which must have exited with a given status and no traceback.

    `wrap` may change the command line, as `netns.isolated` does.
    """
    result = subprocess.run(
        wrap([*SEFDM, *map(str, args)]), capture_output=True, text=True, timeout=timeout, **options
    )
    assert "Traceback" not in result.stderr, result.stderr
    assert result.returncode in np.atleast_1d(status), result.stdout + result.stderr
    return result


def _refuse_constant(name):
    raise AssertionError(f"{name} is not JSON")


def sefdm_json(*args, **options):
    """The one strict JSON value that the command prints with --json."""
    return json.loads(sefdm(*args, "--json", **options).stdout, parse_constant=_refuse_constant)
