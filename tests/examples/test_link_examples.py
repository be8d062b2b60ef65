# SPDX-License-Identifier: GPL-3.0-or-later
"""The examples that put the link to use, compiled by grcc and run."""

import subprocess
import sys

import numpy as np
import pytest
from support import grc

NAMES = ["three_links", "half_bandwidth", "file_transfer"]
OCCUPIED = """
    import numpy as np
    from gnuradio import blocks

    def tap(graph, block):
        sink = blocks.vector_sink_c()
        graph.connect(block, sink)
        return sink

    def occupied_hz(sink, count, rate):
        samples = np.array(sink.data()[:count])
        power = np.fft.fftshift(abs(np.fft.fft(samples)) ** 2)
        low, high = np.searchsorted(np.cumsum(power) / power.sum(), [0.005, 0.995])
        return (high - low) / len(power) * rate
"""


@pytest.fixture(scope="module")
def scripts(tmp_path_factory):
    return grc.compile_examples(NAMES, tmp_path_factory.mktemp("examples"))


def test_three_links_deliver_in_less_band_than_three_of_ofdm(scripts):
    body = """
    graph = flowgraph()
    graph.set_snr_db(30)  # so that noise adds nothing to the width
    plotted = tap(graph, graph.zoom), tap(graph, graph.triple)
    meters = [graph.meter_low, graph.meter_middle, graph.meter_high]
    for tx, meter in zip((graph.tx_low, graph.tx_middle, graph.tx_high), meters):
        graph.msg_connect(tx, "sent", meter, "sent")
    start(graph)
    wait_until(lambda: all(meter.stats()["delivered"] >= 40 for meter in meters))
    graph.stop()
    graph.wait()
    result = [occupied_hz(s, 1 << 18, 960e3) for s in plotted], [m.stats() for m in meters]
    """
    (sefdm_hz, ofdm_hz), links = grc.drive(scripts["three_links"], OCCUPIED + body)
    assert 450e3 < sefdm_hz < 515e3
    assert ofdm_hz == pytest.approx(3 * 12 * 15e3, rel=0.02)
    for link in links:
        assert link["recent_delivery"] >= 0.95
        assert link["wrong"] == 0


def test_half_the_bandwidth_carries_the_same_data_rate(scripts):
    body = """
    graph = flowgraph()
    sinks = tap(graph, graph.tx_sefdm), tap(graph, graph.tx_ofdm)
    meters = graph.meter_sefdm, graph.meter_ofdm
    start(graph)
    wait_until(lambda: all(m.stats()["delivered"] + m.stats()["failed"] >= 30 for m in meters))
    wait_until(lambda: all(reading(m, "Goodput").endswith(" Mbit/s") for m in meters))
    graph.stop()
    graph.wait()
    result = [occupied_hz(s, 1 << 18, 5e6) for s in sinks], [m.stats() for m in meters]
    """
    (half_hz, ofdm_hz), links = grc.drive(scripts["half_bandwidth"], OCCUPIED + body)
    assert half_hz / ofdm_hz == pytest.approx(0.5, abs=0.02)
    assert min(link["recent_delivery"] for link in links) >= 0.9
    # 48 bits in each 16 us, of which pilots take a seventh, and the preamble and header a little.
    for link in links:
        assert link["throughput_bps"] / link["delivery"] == pytest.approx(2.5e6, rel=0.05)


def send_file(script, folder, size, *flags):
    sent = np.random.default_rng(size).bytes(size)
    (folder / "in").write_bytes(sent)
    command = [sys.executable, script, "--input-file", "in", "--output-file", "out", *flags]
    process = subprocess.run(command, cwd=folder, capture_output=True, text=True, timeout=100)
    return process, (folder / "out").read_bytes() == sent


@pytest.mark.parametrize("size", [1, 150_001])
def test_a_file_arrives_whole_to_its_last_byte(scripts, tmp_path, size):
    process, whole = send_file(scripts["file_transfer"], tmp_path, size)
    assert (process.returncode, whole) == (0, True), process.stdout + process.stderr


def test_a_file_that_lost_packets_says_so(scripts, tmp_path):
    process, whole = send_file(scripts["file_transfer"], tmp_path, 3000, "--snr-db=-10")
    assert (process.returncode, whole) == (1, False)
    assert "lacks the packets" in process.stderr
