# SPDX-License-Identifier: GPL-3.0-or-later
"""The block `station`, and the examples that are built on it."""

import os
import shutil
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import pmt
import pytest
from gnuradio import blocks, filter, gr, sefdm
from gnuradio.sefdm import mac
from support import flowgraphs, grc
from support.netns import isolated
from support.sockets import free_addresses

PATIENCE_S = 100
wait_until = partial(flowgraphs.wait_until, timeout=PATIENCE_S)


@pytest.fixture
def linked():
    """Makes two stations in one flowgraph. A flowgraph can have no loop, so sockets close it."""
    from gnuradio import zeromq

    graph = gr.top_block()

    def make(w, **options):
        addresses = free_addresses(2)
        ends = [sefdm.station(w, 1 + side, 2 - side, live=False, **options) for side in (0, 1)]
        for end, out, back in zip(ends, addresses, addresses[::-1], strict=True):
            source = zeromq.pull_source(gr.sizeof_gr_complex, 1, back, 500)
            source.set_min_output_buffer(1 << 20)
            graph.connect(
                source,
                filter.fir_filter_ccc(1, [0.9, 0, 0.3j]),
                end,
                zeromq.push_sink(gr.sizeof_gr_complex, 1, out, 100),
            )
        return graph, *ends

    yield make
    graph.stop()
    graph.wait()


@pytest.mark.parametrize("half_duplex", [False, True], ids=["full", "half"])
def test_messages_cross_aligned_and_survive_a_stop(linked, half_duplex):
    graph, near, far = linked(sefdm.Waveform.preset("nb-iot-30k"), half_duplex=half_duplex)
    sent, got = [bytes([n]) * (1 + 997 * n) for n in range(10)], []
    for part in (sent[:5], sent[5:]):
        graph.start()
        assert all(near.send(message, PATIENCE_S) for message in part)
        graph.stop()
        graph.wait()
    graph.start()
    while len(got) < len(sent):
        messages = far.receive(PATIENCE_S)
        assert messages
        got += messages
    assert got == sent
    wait_until(lambda: near.stats()["aligned"])
    assert far.stats()["restarts"] == 0


def test_frames_of_version_3_are_aligned_whatever_their_numbers(linked, monkeypatch):
    monkeypatch.setattr("secrets.randbits", lambda _: 40_000)  # more than their header holds
    graph, near, _ = linked(sefdm.Waveform.preset("nb-iot-30k"), pilot_spacing=24)
    graph.start()
    wait_until(lambda: near.stats()["aligned"])


def test_the_ports_and_a_rule_that_fails(linked, caplog):
    graph, near, far = linked(sefdm.Waveform.preset("wlan"), rule=lambda _: 1 / 0)
    sinks = {port: blocks.message_debug() for port in ("received", "stats", "frames", "channel")}
    for port, sink in sinks.items():
        graph.msg_connect(far, port, sink, "store")
    for message in (pmt.from_long(3), pmt.intern("text")):
        graph.msg_connect(blocks.message_strobe(message, 50), "strobe", near, "pdus")
    graph.start()

    def last(port):
        wait_until(sinks[port].num_messages)
        return pmt.to_python(sinks[port].get_message(sinks[port].num_messages() - 1))

    assert last("received")[1].tobytes() == b"text"
    assert last("frames")[0]["snr_db"] > 20
    assert abs(sefdm.dsp.ChannelReport.from_bytes(last("channel")[1]).taps).max() > 0.8
    wait_until(lambda: last("stats")["received"])
    assert "not a PDU of bytes" in caplog.text
    assert caplog.text.count("overruled: it raises ZeroDivisionError") == 1


def test_a_fixed_mode_reaches_the_air(linked):
    mode = mac.Mode("16qam", "conv-3/4", pilot_spacing=24)
    graph, near, far = linked(sefdm.Waveform.preset("wlan"), **vars(mode))
    graph.msg_connect(far, "frames", sink := blocks.message_debug(), "store")
    graph.start()
    wait_until(sink.num_messages)
    heard, _ = pmt.to_python(sink.get_message(0))
    assert mac.Mode(heard["modulation"], heard["fec"], 4096, heard["pilot_spacing"]) == mode
    assert near.stats()["fec"] == "conv-3/4"


@pytest.fixture(scope="module")
def scripts(tmp_path_factory):
    return grc.compile_examples(["ip_tunnel", "usrp_link"], tmp_path_factory.mktemp("examples"))


def both_ends(script, folder, body):
    """Each in a namespace with no device that leads out. `meet(stage)` waits for the other."""
    meeting = """
        import pathlib, subprocess
        os.environ["PATH"] += ":/usr/sbin:/sbin"

        def meet(stage):
            pathlib.Path(f"../{stage}-{me}").touch()
            wait_until(pathlib.Path(f"../{stage}-{peer}").exists)
    """

    def run_end(me, peer):
        (own := folder / f"end-{me}").mkdir()
        copy = type(script)(shutil.copy(script, own))
        return grc.drive(copy, f"        me, peer = {me}, {peer}{meeting}{body}", prefix=prefix)

    prefix = isolated()
    with ThreadPoolExecutor() as pool:
        return list(pool.map(run_end, (1, 2), (2, 1)))


@pytest.mark.skipif(not os.access("/dev/net/tun", os.R_OK | os.W_OK), reason="needs /dev/net/tun")
def test_ping_crosses_the_tunnel_between_two_network_namespaces(scripts, tmp_path):
    body = """
        graph = start(flowgraph(send=f"ipc://../from-{me}", receive=f"ipc://../from-{peer}"))
        subprocess.run(f"ip addr add 192.0.2.{me}/24 dev sefdm0".split(), check=True)
        subprocess.run("ip link set sefdm0 up".split(), check=True)

        def answered(size):
            # One at a time, because a run of pings waits only two round trips for its last answer.
            command = f"ping -n -q -c 1 -W 20 -s {size} 192.0.2.{peer}".split()
            return sum(subprocess.run(command).returncode == 0 for _ in range(10))

        meet("up")
        result = [answered(56), answered(1400)], graph.station.stats()["received"]
        meet("done")
    """
    for answers, received in both_ends(scripts["ip_tunnel"], tmp_path, body):
        assert answers == [10, 10]
        assert received >= 20


def test_two_copies_of_the_usrp_example_link_up(scripts, tmp_path):
    body = """
        device = f"type=sefdm-sim,air={pathlib.Path('../air').resolve()},seed={me}"
        graph = start(flowgraph(address=me, device=device))
        wait_until(lambda: graph.station.stats()["delivered"] >= 5, 150)
        wait_until(lambda: graph.meter.stats()["delivered"] >= 5)
        result = graph.station.stats()["malformed"]
        meet("done")
    """
    assert both_ends(scripts["usrp_link"], tmp_path, body) == [0, 0]
