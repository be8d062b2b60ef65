# SPDX-License-Identifier: GPL-3.0-or-later
"""With CI=true a skipped test fails, so that CI cannot pass without its USRP, Soapy, TUN and Dask
tests. The one exception needs captures that the project may not ship.
"""

import os
import signal

import pytest
from hypothesis.internal.conjecture import providers


def _fail_if_skipped(report):
    if os.environ.get("CI") == "true" and report.skipped and not hasattr(report, "wasxfail"):
        *_, reason = report.longrepr
        if "SEFDM_RECORDINGS" not in reason:
            report.outcome, report.longrepr = "failed", f"CI may not skip this. {reason}"
    return report


@pytest.hookimpl(wrapper=True, tryfirst=True)
def pytest_runtest_makereport():
    return _fail_if_skipped((yield))


@pytest.hookimpl(wrapper=True, tryfirst=True)
def pytest_make_collect_report():
    return _fail_if_skipped((yield))


def pytest_configure():
    # A shell's background job ignores Ctrl-C, and so would every command that a test interrupts.
    if signal.getsignal(signal.SIGINT) is signal.SIG_IGN:
        signal.signal(signal.SIGINT, signal.default_int_handler)
    # Hypothesis mixes the constants of imported "local" modules into its examples, and it takes
    # Debian's packages for local. Even derandomised examples would depend on the order of tests.
    providers.is_local_module_file = lambda path: False
