# SPDX-License-Identifier: GPL-3.0-or-later
"""The USRP and ZeroMQ examples, compiled by grcc and run."""

import subprocess
import sys
from subprocess import PIPE

import pmt
import pytest
import zmq
from support import grc
from support.netns import isolated
from support.sockets import free_addresses, running

NAMES = ["usrp_transmitter", "usrp_receiver", "usrp_alignment", "zmq_transmitter", "zmq_receiver"]


@pytest.fixture(scope="module")
def scripts(tmp_path_factory):
    return grc.compile_examples(NAMES, tmp_path_factory.mktemp("examples"))


def test_the_usrp_receiver_hears_the_transmitter_and_shows_when_it_stops(scripts):
    body = """
        from usrp_transmitter import usrp_transmitter
        try:
            usrp_transmitter(device="type=b200")
        except ValueError as error:
            refusal = str(error)
        rx, tx = flowgraph(), usrp_transmitter()
        start(rx)
        wait_until(lambda: rx.usrp_source.nitems_written(0))
        start(tx)
        wait_until(lambda: rx.meter.stats()["delivered"] >= 30)
        wait_until(lambda: reading(rx.meter, "Delivery") == "100 %")
        tx.stop()
        wait_until(lambda: not rx.meter.widget.isEnabled())
        dead = [reading(rx.meter, caption) for caption in ("Delivery", "SNR", "Goodput")]
        result = rx.meter.stats() | {"dead": dead, "refusal": refusal}
    """
    result = grc.drive(scripts["usrp_receiver"], body, prefix=isolated())
    assert (result["delivery"], result["failed"]) == (1, 0)
    assert result["snr_db"] > 20
    assert result["dead"] == ["\N{EM DASH}", "\N{EM DASH}", "0 bit/s"]
    assert "needs a frequency" in result["refusal"]


def test_the_alignment_loop_closes_on_a_usrp(scripts):
    body = """
        link = flowgraph()
        start(link)
        wait_until(lambda: link.packet_tx.counters()["aligned"] >= 30)
        wait_until(lambda: ", aligned" in reading(link.meter, "Mode"))
        sent = link.packet_tx.counters()["sent"]
        wait_until(lambda: link.meter.stats()["delivered"] >= sent)
        result = link.meter.stats()
    """
    result = grc.drive(scripts["usrp_alignment"], body, prefix=isolated())
    assert result["delivered"] >= 30
    assert result["bit_errors"] == result["wrong"] == 0


def test_the_zeromq_loop_closes_and_survives_a_restart_of_either_end(scripts):
    samples, reports, inward, outward = free_addresses(4)

    def start(name, payloads):
        addresses = ["--samples", samples, "--reports", reports, "--payloads", payloads]
        return running(sys.executable, scripts[name], *addresses)

    def delivers_aligned(count=20):
        words = [f"word {i}" for i in range(count)]
        client = [sys.executable, grc.EXAMPLES / "zmq_client.py", *words, "--timeout", "60"]
        for _ in range(20):  # the reports' socket reconnects in its own time
            output = subprocess.check_output([*client, "--send", inward, "--receive", outward])
            lines = output.decode().splitlines()
            assert [line.split("'")[1] for line in lines] == words
            if lines[-1].endswith(" aligned"):
                return True
        return False

    with start("zmq_transmitter", inward) as first, start("zmq_receiver", outward) as second:
        assert delivers_aligned()
        first.kill(), first.wait()
        with start("zmq_transmitter", inward):
            assert delivers_aligned()
            second.kill(), second.wait()
            with start("zmq_receiver", outward):
                assert delivers_aligned(260)  # the old receiver's last report lasts 256 frames


def test_the_zeromq_client_loses_nothing_to_a_publisher_that_is_late_to_serve_it():
    inward, outward = free_addresses(2)
    client = [sys.executable, grc.EXAMPLES / "zmq_client.py", "word", "--timeout", "60"]
    metadata = pmt.to_pmt({"snr_db": 20.0, "aligned": False})
    with zmq.Context() as context, context.socket(zmq.PULL) as pull, context.socket(zmq.PUB) as pub:
        pull.rcvtimeo, pub.linger = 60_000, 0
        pull.bind(inward)
        pub.bind(outward)
        with running(*client, "--send", inward, "--receive", outward, stdout=PIPE) as process:
            pull.recv()  # and dropped, as it would be before the subscription came
            while process.poll() is None:
                if pull.poll(10):
                    payload = pmt.cdr(pmt.deserialize_str(pull.recv()))
                    pub.send(pmt.serialize_str(pmt.cons(metadata, payload)))
            assert process.stdout.read() == b"b'word'  SNR 20.0 dB  unaligned\n"
