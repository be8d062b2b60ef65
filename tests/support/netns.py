# SPDX-License-Identifier: GPL-3.0-or-later
"""UHD's device discovery broadcasts, so whatever opens UHD runs in an empty network namespace."""

import functools
import json
import os
import subprocess
import sys
import textwrap

import pytest

_PREFIX = [
    "unshare",
    "-n" if os.geteuid() == 0 else "-rn",
    *("sh", "-c", 'PATH=$PATH:/usr/sbin:/sbin ip link set lo up && exec "$@"', "sh"),
]


@functools.cache
def _obstacle():
    from gnuradio.sefdm.radio import software_usrp

    if not software_usrp.MODULE.exists():
        return "the software USRP was not built: it needs libuhd-dev"
    try:
        subprocess.run([*_PREFIX, "true"], check=True, capture_output=True)
    except (OSError, subprocess.CalledProcessError):
        return "this user may not create a network namespace"
    return None


def isolated(command=()):
    """`command`, in a namespace with only loopback. Skips the test where that cannot be had."""
    if _obstacle():
        pytest.skip(_obstacle())
    return [*_PREFIX, *map(str, command)]


def run_isolated(code, cwd, timeout=280):
    """Runs Python in a new namespace, with `support` importable. Returns the `result` it sets."""
    program = f"{textwrap.dedent(code)}\nimport json\njson.dump(result, open('result.json', 'w'))"
    tests = os.path.dirname(os.path.dirname(__file__))
    path = os.pathsep.join(filter(None, [tests, os.environ.get("PYTHONPATH")]))
    process = subprocess.run(
        isolated([sys.executable, "-c", program]),
        cwd=cwd,
        env=os.environ | {"PYTHONPATH": path},
        capture_output=True,
        text=True,
        timeout=timeout,
    )
    assert process.returncode == 0, process.stdout + process.stderr
    return json.loads((cwd / "result.json").read_text())
