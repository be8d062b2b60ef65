# SPDX-License-Identifier: GPL-3.0-or-later
"""`sefdm tx` and `sefdm rx` over ZeroMQ, with each other and with GNU Radio's blocks."""

import itertools
import json
import random
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from subprocess import PIPE

import numpy as np
import pmt
import pytest
import zmq
from gnuradio import blocks, gr, zeromq
from gnuradio.sefdm import dsp
from gnuradio.sefdm.radio.devices.zeromq import (
    ReportPublisher,
    ReportSubscriber,
    ZmqSink,
    ZmqSource,
    endpoint,
)
from support.command import SEFDM, sefdm, sefdm_json
from support.sockets import free_addresses, running

DATA = random.Random(1).randbytes(20_000)


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "in").write_bytes(DATA)
    return tmp_path


def until(condition):
    deadline = time.monotonic() + 60
    while not (value := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.01)
    return value


def test_the_host_is_loopback_unless_given():
    for address in ("5555", ":5555", "localhost:5555", "tcp://127.0.0.1:5555"):
        assert endpoint(address) == "tcp://127.0.0.1:5555"
    with pytest.raises(ValueError, match="65535"):
        endpoint("70000")


@pytest.mark.parametrize("pattern", [[], ["--pub-sub"]], ids=["push", "pub"])
@pytest.mark.parametrize("order", [("tx", "rx"), ("rx", "tx")], ids="-".join)
def test_either_end_may_start_first(folder, order, pattern):
    (address,) = free_addresses(1)
    files = {"tx": ["--in", "in"], "rx": ["--out", "out"]}
    first, second = ([name, *files[name], "--zmq", address, *pattern] for name in order)
    with running(*SEFDM, *first, stderr=PIPE) as process:
        assert process.stderr.readline()
        sefdm(*second)
        assert process.wait(60) == 0
    assert (folder / "out").read_bytes() == DATA


def test_nobody_at_the_other_end(folder):
    (address,) = free_addresses(1)
    assert (
        "no receiver"
        in sefdm("tx", "--in", "in", "--zmq", address, "--timeout", 0.2, status=1).stderr
    )
    assert "no samples" in sefdm("rx", "--zmq", address, "--timeout", 0.2, status=1).stderr


def test_the_end_of_the_stream_ends_plain_packets(folder):
    (address,) = free_addresses(1)
    with running(*SEFDM, "tx", "--in", "in", "--zmq", address, "--plain"):
        sefdm("rx", "--zmq", address, "--out", "out", "--timeout", 0)
    assert (folder / "out").read_bytes() == DATA


def test_a_receiver_that_is_behind_gets_the_end_over_ipc():
    def send():
        with ZmqSink("ipc://socket", 60) as sink:
            for _ in range(20):  # a little more than the receiver's queue holds
                sink.write(np.ones(2000, np.complex64))
            written.set()

    written = threading.Event()
    with ThreadPoolExecutor() as pool, ZmqSource("ipc://socket") as source:
        sending = pool.submit(send)
        assert written.wait(60)
        with pytest.raises(TimeoutError):  # the sender stays for the receiver
            sending.result(0.3)
        assert sum(piece.size for piece in itertools.islice(source, 100)) == 40_000


@pytest.mark.parametrize("stays", [True, False], ids=["stays", "leaves"])
def test_the_end_waits_for_a_receiver_with_a_full_queue_only_while_it_stays(stays):
    def send():
        with ZmqSink(address, 0) as sink:
            sink.write(message)
            while sink._socket.poll(200, zmq.POLLOUT):
                sink.write(message)
            full.set()

    (address,), message, full = free_addresses(1), np.ones(1 << 14, np.complex64), threading.Event()
    with ThreadPoolExecutor() as pool, ZmqSource(address) as source:
        sending = pool.submit(send)
        assert full.wait(60)
        if stays:
            with pytest.raises(TimeoutError):  # for longer than one try to send the end
                sending.result(1.5)
            assert sum(1 for _ in itertools.islice(source, 600)) < 600
    sending.result()


def test_gnu_radio_relays_the_samples(folder):
    there, back = free_addresses(2)
    graph = gr.top_block()
    graph.connect(
        zeromq.pull_source(8, 1, there, 20),
        blocks.multiply_const_cc(0.01j),
        zeromq.push_sink(8, 1, back, 20),
    )
    graph.start()
    try:
        with running(*SEFDM, "tx", "--in", "in", "--zmq", there):
            assert sefdm_json("rx", "--zmq", back, "--out", "out")["complete"]
    finally:
        graph.stop()
        graph.wait()
    assert (folder / "out").read_bytes() == DATA


def test_reports_are_the_pdus_that_gnu_radio_serialises():
    report = dsp.ChannelReport(np.array([1, 0.5j], np.complex64), 0.01, 7).to_bytes()
    vector = pmt.init_u8vector(len(report), list(report))
    ours, theirs = free_addresses(2)
    with zmq.Context() as context, context.socket(zmq.SUB) as sub, context.socket(zmq.PUB) as pub:
        with ReportPublisher(ours) as publisher:
            sub.subscribe(b"")
            sub.connect(ours)
            until(lambda: publisher.send(report) or sub.poll(10))
            assert sub.recv() == pmt.serialize_str(pmt.cons(pmt.PMT_NIL, vector))
        pub.bind(theirs)
        with ReportSubscriber(theirs) as subscriber:
            pdu = pmt.serialize_str(pmt.cons(pmt.to_pmt({"sequence": 7}), vector))
            assert until(lambda: pub.send(pdu) or subscriber.newest()) == report
            until(lambda: pub.send(pdu[:-1]) or subscriber.newest() == b"")


def test_the_commands_close_the_alignment_loop(folder):
    samples, reports = free_addresses(2)
    link = ["--preset", "nb-iot-30k", "--zmq", samples, "--reports", reports]
    with running(*SEFDM, "rx", *link, "--out", "-", stdout=PIPE, stderr=PIPE) as rx:
        assert b"listening" in rx.stderr.readline()  # so the reports' socket is there to connect to
        with running(*SEFDM, "tx", *link, "--in", "-", "--json", stdin=PIPE, stdout=PIPE) as tx:
            for start in range(0, 5000, 50):
                tx.stdin.write(DATA[start : start + 50])
                tx.stdin.flush()
                assert rx.stdout.read(50) == DATA[start : start + 50]
            sent = json.loads(tx.communicate(timeout=60)[0])
        assert rx.wait(60) == 0
    assert 10 <= sent["aligned"] < sent["frames"]
