# SPDX-License-Identifier: GPL-3.0-or-later
"""The symbol-level examples deliver their bits, and GRC flags what the blocks would refuse."""

import re
import subprocess
import sys

import pytest
from support import grc

ERROR_RATE = """
    from gnuradio import blocks

    def error_rate(**settings):
        top = flowgraph()
        for name, value in settings.items():
            getattr(top, "set_" + name)(value)
        sink = blocks.vector_sink_b()
        top.connect(top.errors, blocks.head(1, 200000), sink)
        top.start()
        wait_until(lambda: sink.nitems_read(0) == 200000)
        top.stop()
        top.wait()
        return sum(sink.data()) / 200000
"""


def test_zp_chain(tmp_path):
    script = grc.compile_flowgraph("zp_chain.grc", tmp_path)
    usual, noisy = grc.drive(script, ERROR_RATE + "    result = error_rate(), error_rate(snr_db=5)")
    assert usual < 5e-3
    assert 0.03 < noisy < 0.3


def test_alignment_chain(tmp_path):
    script = grc.compile_flowgraph("alignment_chain.grc", tmp_path)
    body = ERROR_RATE + "    result = error_rate(), error_rate(aligned=False)"
    aligned, bare = grc.drive(script, body)
    assert aligned < 1e-3
    assert bare > 5e-3


def test_python_detector(tmp_path):
    script = grc.compile_flowgraph("python_detector.grc", tmp_path)
    output = subprocess.run(
        [sys.executable, script], capture_output=True, text=True, timeout=100, check=True
    ).stdout
    errors, bits = map(int, re.search(r"(\d+) errors in (\d+) bits", output).groups())
    assert bits == 240000
    assert 2e-4 / 2 < errors / bits < 1e-3  # OFDM has 2e-4 at this SNR
