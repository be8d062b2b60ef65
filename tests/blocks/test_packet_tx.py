# SPDX-License-Identifier: GPL-3.0-or-later
import contextlib
import math
import threading
import time
from pathlib import Path

import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr, sefdm
from gnuradio import pdu as pdu_blocks
from gnuradio.sefdm import Waveform, dsp
from support.flowgraphs import (
    DONE,
    Link,
    Mailbox,
    pdu,
    post,
    random_payloads,
    run,
    tag_values,
    transmit,
    wait_for_exit,
    wait_until,
)

WLAN = Waveform.preset("wlan", alpha=1)
ALIGNED = Waveform.preset("nb-iot-30k")


def send_all(tx, payloads):
    for payload in payloads:
        post(tx, "pdus", pdu(payload))
    return transmit(tx)


def report_for(w):
    receiver = dsp.Receiver(w)
    receiver.receive(np.convolve(dsp.Transmitter(w).transmit(b"sounding"), [1, 0, 0.4j]))
    receiver.flush()
    return receiver.channel.to_bytes()


@pytest.mark.parametrize(
    ("pads", "before", "after"), [({}, 192, 192), ({"pad_before": 0, "pad_after": 5}, 0, 5)]
)
def test_bursts_are_the_kernels_frames_padded_and_tagged(pads, before, after):
    payloads = random_payloads([1, 4096, 100])  # the second is far longer than a buffer
    samples, tags = send_all(sefdm.packet_tx(Waveform(), **pads), payloads)
    kernel = dsp.Transmitter(Waveform())
    bursts = [np.pad(kernel.transmit(payload), (before, after)) for payload in payloads]
    lengths = [len(burst) for burst in bursts]
    np.testing.assert_array_equal(samples, np.concatenate(bursts))
    starts = np.cumsum([0, *lengths[:-1]])
    assert tag_values(tags, "packet_len") == dict(zip(starts, lengths, strict=True))
    assert all(pmt.is_integer(tag.value) for tag in tags)  # UHD wants a long; and no tx_time


@pytest.mark.parametrize("interval", [0, 0.4])
def test_every_burst_is_timed(interval):
    tx = sefdm.packet_tx(WLAN, start_time=1_700_000_000.75, burst_interval=interval)
    _, tags = send_all(tx, random_payloads([50] * 3))
    lengths, times = tag_values(tags, "packet_len"), tag_values(tags, "tx_time")
    assert times.keys() == lengths.keys()
    step = interval or lengths[0] / WLAN.sample_rate
    for k, (seconds, fraction) in enumerate(times.values()):
        assert 0 <= fraction < 1
        assert (seconds - 1_700_000_000) + fraction == pytest.approx(0.75 + k * step, abs=1e-12)


def test_a_timed_burst_after_a_pause_is_not_in_the_past():
    graph, tx, sink = gr.top_block(), sefdm.packet_tx(WLAN, start_time=5), blocks.vector_sink_c()
    graph.connect(tx, sink)
    tx.send(b"first")
    graph.start()
    wait_until(sink.data)
    heard_at, burst_s = time.monotonic(), tx.counters()["samples"] / WLAN.sample_rate
    wait_until(lambda: time.monotonic() > heard_at + 10 * burst_s)
    tx.send(b"second")
    tx.finish()
    wait_for_exit(graph)
    assert sum(list(tag_values(sink.tags(), "tx_time").values())[1]) >= 5 + 10 * burst_s


def test_one_pdu_leaves_whole_with_nothing_after_it():
    graph, tx, sink = gr.top_block(), sefdm.packet_tx(Waveform()), blocks.vector_sink_c()
    graph.connect(tx, sink)
    graph.start()
    post(tx, "pdus", pdu(b"alone"))
    wait_until(lambda: len(sink.data()) == dsp.Transmitter(Waveform()).frame_len(5) + 2 * 192)
    tx.finish()
    wait_for_exit(graph)


def sleepers(name):
    """Whether each thread of this name is asleep in the kernel."""
    stats = []
    for task in Path("/proc/self/task").iterdir():
        with contextlib.suppress(FileNotFoundError, ProcessLookupError):  # it has just ended
            stats.append((task / "stat").read_text())
    return [stat.rpartition(") ")[2].startswith("S") for stat in stats if f"({name}" in stat]


@pytest.mark.skipif(not Path("/proc/self/task").exists(), reason="needs Linux's /proc")
def test_an_idle_transmitter_sleeps_and_a_payload_wakes_it():
    link = Link(WLAN)
    link.graph.start()
    for count in range(1, 4):
        wait_until(lambda: sleepers("packet_tx") == [True])  # a polling thread is always runnable
        link.tx.send(b"wake")
        wait_until(lambda n=count: len(link.received) == n)
    link.tx.finish()
    wait_for_exit(link.graph)


def test_bad_messages_are_logged_and_counted_and_the_link_goes_on(capfd):
    floats = pmt.cons(pmt.PMT_NIL, pmt.init_f32vector(2, [1, 2]))
    odd_metadata = pmt.cons(pmt.intern("odd"), pmt.cdr(pdu(b"b")))
    bad = [pdu(b""), pdu(bytes(4097)), pmt.from_long(7), pmt.PMT_NIL, floats, pmt.cdr(pdu(b"x"))]
    link = Link(WLAN)
    for message in [pdu(b"a"), *bad, odd_metadata, pdu(b"c", sequence="soon")]:
        post(link.tx, "pdus", message)
    assert link.carry([]) == [b"a", b"b", b"c"]
    assert link.tx.counters()["rejected"] == len(bad)
    log = "".join(capfd.readouterr())
    assert "4097 bytes" in log
    assert "not a PDU" in log


def test_metadata_sets_the_frame_number():
    link = Link(WLAN)
    for message in [pdu(b"a", sequence=65535), pdu(b"b"), pdu(b"c", sequence=65536 + 7)]:
        post(link.tx, "pdus", message)
    link.carry([])
    assert link.received.metadata("sequence") == [65535, 0, 7]


@pytest.mark.parametrize(
    "key", [pmt.intern("text"), pmt.PMT_NIL, pmt.to_pmt({"sequence": 0})], ids=str
)
def test_text_in_a_pair_is_sent(key):
    link = Link(WLAN)
    post(link.tx, "pdus", pmt.cons(key, pmt.intern("h\u00e9llo")))
    assert link.carry([]) == ["h\u00e9llo".encode()]


def test_metadata_sets_one_frames_mode_and_a_bad_mode_is_rejected(capfd):
    link = Link(WLAN)
    bad = [{"modulation": "8psk"}, {"fec": 3}, {"pilot_spacing": 7}, {"pilot_spacing": "wide"}]
    for metadata in [{"modulation": "16-QAM", "fec": "ldpc-1/2"}, *bad, {}, {"fec": "conv-1/2"}]:
        post(link.tx, "pdus", pdu(b"mode", **metadata))
    link.carry([])
    assert link.received.metadata("modulation") == ["16qam", "qpsk", "qpsk"]
    assert link.received.metadata("fec") == ["ldpc-1/2", "none", "conv-1/2"]
    assert link.received.metadata("sequence") == [0, 1, 2]
    assert link.tx.counters()["rejected"] == len(bad)
    assert "modulation is '8psk'" in "".join(capfd.readouterr())


def test_a_relay_sends_with_its_own_waveform():
    first, second = Link(WLAN.replace(modulation="64qam")), Link(WLAN.replace(fec="conv-1/2"))
    first.carry([b"relayed"])
    post(second.tx, "pdus", first.received.messages()[0])
    assert second.carry([]) == [b"relayed"]
    assert second.received.metadata("modulation") + second.received.metadata("fec") == [
        "qpsk",
        "conv-1/2",
    ]


def as_another_block(tx, port, message):
    sender = threading.Thread(target=tx.post, args=(pmt.intern(port), message))
    sender.start()
    sender.join()


def test_the_stream_goes_on_until_the_last_sender_ends():
    link = Link(WLAN)
    link.graph.start()
    link.tx.post(pmt.intern("pdus"), pdu(b"first"))
    as_another_block(link.tx, "system", DONE)
    for count in (1, 2, 3):
        link.tx.post(pmt.intern("pdus"), pdu(b"more"))
        wait_until(lambda n=count: len(link.received) > n)
    link.tx.post(pmt.intern("system"), DONE)
    wait_for_exit(link.graph)
    assert link.received.payloads() == [b"first", b"more", b"more", b"more"]


def test_a_payload_after_the_end_is_logged_and_counted(capfd):
    link = Link(WLAN)
    link.carry([b"in time"])
    as_another_block(link.tx, "pdus", pdu(b"late"))
    assert (link.tx.counters()["dropped"], link.tx.queued()) == (1, 0)
    assert "after the stream had ended" in "".join(capfd.readouterr())
    assert link.carry([b"next run"]) == [b"in time", b"next run"]


def test_a_fast_source_is_held_back_and_ends_the_link():
    payloads = random_payloads([200] * 500)
    link = Link(WLAN, max_queued=2000)
    splitter = pdu_blocks.tagged_stream_to_pdu(gr.types.byte_t, "len")
    link.graph.connect(
        blocks.vector_source_b(list(b"".join(payloads))),
        blocks.stream_to_tagged_stream(1, 1, 200, "len"),
        splitter,
    )
    link.graph.msg_connect(splitter, "pdus", link.tx, "pdus")
    link.graph.start()
    depths = []
    wait_until(lambda: depths.append(link.tx.queued()) or len(link.received) == len(payloads))
    wait_for_exit(link.graph)
    assert link.received.payloads() == payloads
    assert max(depths) <= 5


def test_a_sender_that_cannot_be_held_back_overflows_loudly(capfd):
    link = Link(WLAN, max_queued=3 * (256 + 10))
    payloads = random_payloads([10] * 5)
    for payload in payloads:
        post(link.tx, "pdus", pdu(payload))
    assert link.carry([]) == payloads[:3]
    assert link.tx.counters()["dropped"] == 2
    assert "queue is full" in "".join(capfd.readouterr())


def test_an_idle_transmitter_ends_when_its_reader_has():
    graph, tx = gr.top_block(), sefdm.packet_tx(WLAN)
    graph.connect(tx, blocks.head(8, 10), blocks.null_sink(8))
    tx.send(b"longer than ten samples")
    run(graph)
    assert tx.counters()["sent"] == 1


def test_reports_apply_from_the_next_frame_until_a_bad_one():
    link = Link(ALIGNED, report_lifetime=math.inf)
    good = report_for(ALIGNED)
    steps = [None, pdu(good), None, pdu(good[:-1]), pdu(good), pmt.intern("nonsense")]
    sent = Mailbox(link.graph, link.tx, "sent")
    link.graph.start()
    for count, message in enumerate(steps, 1):
        if message is not None:
            post(link.tx, "channel", message)
        link.tx.send(b"payload")
        wait_until(lambda n=count: link.tx.counters()["sent"] == n)
    link.tx.finish()
    wait_for_exit(link.graph)
    assert sent.metadata("aligned") == [False, True, True, False, True, False]
    assert link.received.metadata("aligned") == sent.metadata("aligned")
    assert (link.tx.counters()["reports"], link.tx.counters()["bad_reports"]) == (2, 2)


def test_a_report_goes_stale_with_time():
    graph, tx = gr.top_block(), sefdm.packet_tx(ALIGNED, report_lifetime=1e-9)
    graph.connect(tx, blocks.null_sink(8))
    sent = Mailbox(graph, tx, "sent")
    graph.start()
    post(tx, "channel", pdu(report_for(ALIGNED)))
    wait_until(lambda: tx.counters()["reports"] == 1)
    tx.send(b"late")
    tx.finish()
    wait_for_exit(graph)
    assert sent.metadata("aligned") == [False]


@pytest.mark.parametrize(
    "option",
    [
        {"pad_before": -1},
        {"pad_after": 1.5},
        {"length_tag": ""},
        {"start_time": -1},
        {"start_time": math.nan},
        {"burst_interval": math.inf},
        {"report_lifetime": 0},
        {"max_queued": 0},
        {"stream_rate": 0},
        {"stream_rate": 1e5},
        {"when_full": "panic"},
    ],
    ids=str,
)
def test_bad_parameters_are_refused_by_name(option):
    with pytest.raises(ValueError, match=next(iter(option))):
        sefdm.packet_tx(ALIGNED, **option)


def test_an_unknown_alignment_method_is_refused():
    with pytest.raises(ValueError, match="'best'; it must be one of"):
        sefdm.packet_tx(ALIGNED, alignment="best")
