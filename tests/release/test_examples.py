# SPDX-License-Identifier: GPL-3.0-or-later
"""The example flowgraphs of each release stand for those that users have saved."""

import re
import shutil
import subprocess
import sys

import pytest
from release.pin import DATA
from support import grc
from support.netns import isolated
from support.sockets import free_addresses, running


def compiled(release, folder):
    """The stored examples, and the scripts that grcc makes of them with the current blocks."""
    shutil.unpack_archive(DATA / release / "examples.zip", folder)
    result = grc.grcc(sorted(folder.glob("*.grc")), folder)
    assert result.returncode == 0, result.stdout + result.stderr
    return folder


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return compiled("0.1.0", tmp_path_factory.mktemp("first"))


@pytest.fixture(scope="module")
def second(tmp_path_factory):
    return compiled("0.2.0", tmp_path_factory.mktemp("second"))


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


def test_the_second_releases_links(second):
    """Each delivers, and its labels show that, from the keys that they were written for."""
    body = """
        import importlib

        def check(names, meter, label):
            graphs = [start(getattr(importlib.import_module(name), name)()) for name in names]
            stats = getattr(graphs[0], meter).stats
            wait_until(lambda: stats()["delivered"] >= 3 and getattr(graphs[0], label))
            for graph in graphs:
                graph.stop()
                graph.wait()
            return stats()["wrong"]

        result = [
            check(["sefdm_loopback"], "meter", "show_snr"),
            check(["half_bandwidth"], "meter_sefdm", "status_sefdm"),
            check(["three_links"], "meter_high", "status_high"),
            check(["usrp_alignment"], "meter", "status"),
            check(["usrp_receiver", "usrp_transmitter"], "meter", "status"),
            check(["soapy_receiver", "soapy_transmitter"], "meter", "status"),
        ]
    """
    assert grc.drive(second / "sefdm_loopback.py", body, prefix=isolated()) == [0] * 6


def test_the_second_releases_file_transfer(second, tmp_path):
    (tmp_path / "in").write_bytes(sent := bytes(range(256)) * 10)
    command = [sys.executable, second / "file_transfer.py", "--input-file=in", "--output-file=out"]
    subprocess.run(command, cwd=tmp_path, check=True, timeout=100)
    assert (tmp_path / "out").read_bytes() == sent
