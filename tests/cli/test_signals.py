# SPDX-License-Identifier: GPL-3.0-or-later
"""Ctrl-C and SIGTERM end the command, wherever they land."""

import select
import signal
import subprocess
import sys
import textwrap
from subprocess import DEVNULL, PIPE

import pytest
from support.command import SEFDM
from support.netns import isolated
from support.sockets import running

USRP = ["--usrp", "type=sefdm-sim", "--freq", "2G"]
SOAPY = ["--soapy", "driver=uhd,type=sefdm-sim", "--freq", "2G"]
# The signal comes as the last line of a flowgraph's start, or as the first of its stop.
SIGNALLED = """
import signal, sys
from gnuradio import gr
from gnuradio.sefdm.cli import main

method, number = sys.argv.pop(1), int(sys.argv.pop(1))
original = getattr(gr.top_block, method)

def signalled(self):
    setattr(gr.top_block, method, original)
    if method == "start":
        original(self)
    signal.raise_signal(number)

setattr(gr.top_block, method, signalled)
main()
"""


@pytest.mark.parametrize(
    ("method", "number", "arguments", "status"),
    [
        ("start", signal.SIGTERM, ["loopback", "--packets", "1e9"], 130),
        ("start", signal.SIGINT, ["loopback", *USRP], 130),
        ("start", signal.SIGTERM, ["tx", "--in", "/dev/zero", *SOAPY], 130),
        ("start", signal.SIGTERM, ["rx", "--timeout", "0", *USRP], 1),
        ("stop", signal.SIGTERM, ["measure", "--packets", "1", "--tx-gain", "20", *USRP], 0),
    ],
    ids=lambda value: value[0] if isinstance(value, list) else None,
)
def test_a_signal_while_a_flowgraph_starts_or_stops(method, number, arguments, status):
    command = isolated([sys.executable, "-c", SIGNALLED, method, int(number), *arguments])
    result = subprocess.run(command, capture_output=True, text=True, timeout=100)
    assert result.returncode == status, result.stderr
    assert "Traceback" not in result.stderr


@pytest.mark.parametrize("where", ["import swallower", "Finalised()"])
def test_a_signal_is_not_lost_where_python_drops_exceptions(where, tmp_path):
    (tmp_path / "swallower.py").write_text(
        "import contextlib, signal\n"
        "with contextlib.suppress(BaseException):\n    signal.raise_signal(signal.SIGTERM)\n"
    )
    code = f"""
        import signal, threading
        from gnuradio.sefdm.cli._signals import interrupt_on_signals

        class Finalised:
            def __del__(self):
                signal.raise_signal(signal.SIGTERM)

        interrupt_on_signals()
        try:
            {where}
            threading.Event().wait(60)
        except KeyboardInterrupt:
            print("interrupted")
    """
    output = subprocess.check_output([sys.executable, "-c", textwrap.dedent(code)], cwd=tmp_path)
    assert output == b"interrupted\n"


@pytest.mark.parametrize("module", ["_sefdm_launcher", "gnuradio.sefdm"])
def test_ctrl_c_while_numpy_loads(module):
    code = f"""
        import runpy, signal, sys

        def on_import(event, arguments, sent=[]):
            if event == "import" and arguments[0].startswith("numpy.linalg") and not sent:
                sent.append(True)
                signal.raise_signal(signal.SIGINT)

        signal.signal(signal.SIGINT, signal.default_int_handler)
        sys.addaudithook(on_import)
        runpy.run_module({module!r}, run_name="__main__")
    """
    command = [sys.executable, "-c", textwrap.dedent(code), "--version"]
    result = subprocess.run(command, capture_output=True)
    assert (result.returncode, result.stdout) == (-signal.SIGINT, b"")


def test_a_signal_ends_a_command_whose_reader_has_stopped():
    tx = [*SEFDM, "tx", "--in", "/dev/zero", "--out", "-", "--payload-len", 1, "--preset", "wlan"]
    with running(*tx, stdout=PIPE, stderr=DEVNULL) as process:
        assert select.select([process.stdout], [], [], 60)[0]
        process.terminate()
        assert process.wait(60) == 130
