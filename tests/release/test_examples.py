# SPDX-License-Identifier: GPL-3.0-or-later
"""The example flowgraphs of release 0.1.0 stand for those that users have saved."""

import re
import shutil
import subprocess
import sys

import pytest
from release.pin import DATA
from support import grc
from support.netns import isolated
from support.sockets import free_addresses, running


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """The stored examples, and the scripts that grcc makes of them with the current blocks."""
    folder = tmp_path_factory.mktemp("released")
    shutil.unpack_archive(DATA / "examples.zip", folder)
    result = grc.grcc(sorted(folder.glob("*.grc")), folder)
    assert result.returncode == 0, result.stdout + result.stderr
    return folder


def test_the_simulated_links(folder):
    body = """
        from gnuradio import blocks
        import alignment_chain, zp_chain

        link = start(flowgraph())
        wait_until(lambda: link.meter.stats()["delivered"] >= 5)
        link.stop()
        result = []
        for chain in (zp_chain.zp_chain(), alignment_chain.alignment_chain()):
            sink = blocks.vector_sink_b()
            chain.connect(chain.errors, blocks.head(1, 20000), sink)
            start(chain)
            wait_until(lambda: sink.nitems_read(0) == 20000)
            chain.stop()
            result.append(sum(sink.data()))
    """
    errors = grc.drive(folder / "sefdm_loopback.py", body)
    # These are the release's counts on the same bits. Rounding may turn a few close decisions.
    assert errors == pytest.approx([351, 0], abs=10)


def test_the_python_detector(folder):
    output = subprocess.check_output(grc.seeded(folder / "python_detector.py"), timeout=100)
    errors, bits = map(int, re.search(rb"(\d+) errors in (\d+) bits", output).groups())
    assert errors / bits < 1e-3


def test_the_usrp_links(folder):
    body = """
        import usrp_alignment, usrp_transmitter

        rx = start(flowgraph())
        tx = start(usrp_transmitter.usrp_transmitter())
        wait_until(lambda: rx.counts.get("delivered", 0) >= 5)
        for graph in (tx, rx):
            graph.stop()
            graph.wait()
        loop = start(usrp_alignment.usrp_alignment())
        wait_until(lambda: loop.tx_counts.get("aligned", 0) and loop.meter.stats()["delivered"] > 5)
        result = rx.counts["wrong"] + loop.meter.stats()["wrong"]
    """
    assert grc.drive(folder / "usrp_receiver.py", body, prefix=isolated()) == 0


def test_the_zeromq_link(folder):
    samples, reports, inward, outward = free_addresses(4)

    def start(name, payloads):
        addresses = ["--samples", samples, "--reports", reports, "--payloads", payloads]
        return running(sys.executable, folder / f"{name}.py", *addresses)

    # The release's own client can miss its first answer, by sending before it is subscribed.
    client = [sys.executable, grc.EXAMPLES / "zmq_client.py", "pinned", "--timeout", "60"]
    with start("zmq_transmitter", inward), start("zmq_receiver", outward):
        output = subprocess.check_output([*client, "--send", inward, "--receive", outward])
    assert output.startswith(b"b'pinned'")
