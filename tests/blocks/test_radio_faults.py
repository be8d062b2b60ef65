# SPDX-License-Identifier: GPL-3.0-or-later
"""The packet blocks between stock sources and radios as they really behave."""

import math
import socket

import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr, network, sefdm
from gnuradio import filter as filters
from gnuradio.sefdm import Waveform, dsp
from gnuradio.sefdm.radio.stream import BurstMaker
from scipy.signal import resample_poly
from support import air
from support.flowgraphs import (
    Link,
    Mailbox,
    payload_of,
    pdu,
    post,
    run,
    tag_values,
    time_tag,
    transmit,
    wait_for_exit,
    wait_until,
)

NB_IOT, WLAN = Waveform.preset("nb-iot"), Waveform.preset("wlan")
N210_RATE = 100e6 / 52
PAYLOADS = air.payloads(8, 200)
STREAM = np.concatenate([np.pad(frame, 500) for frame in air.frames(NB_IOT, PAYLOADS)])


def rate_tag(offset, rate):
    value = pmt.from_double(rate)
    return gr.python_to_tag({"offset": offset, "key": pmt.intern("rx_rate"), "value": value})


def hear(samples, tags, *between, w=NB_IOT, **options):
    graph, rx = gr.top_block(), sefdm.packet_rx(w, **options)
    graph.connect(blocks.vector_source_c(samples, tags=tags), *between, rx)
    received = Mailbox(graph, rx, "pdus")
    run(graph)
    return received, rx.counters()


def radio(samples, rate, lost=0):
    """A stream with a radio's tags at every 5003rd sample. `lost` samples go before the sixth."""
    cut, tags = 5 * 5003, []
    samples = np.delete(samples, slice(cut, cut + lost))
    for at in range(0, len(samples), 5003):
        tags += [rate_tag(at, rate), time_tag(at, 5, (at + lost * (at >= cut)) / rate)]
    return samples, tags


# The radio's rate, its ratio to the waveform's as the flowgraph takes it, and who converts.
RADIOS = {
    "nearest rate": (N210_RATE, (1, 1), "stock"),
    "stock resampler": (2e6, (25, 24), "stock"),
    "nearest rate, decimated": (2 * N210_RATE, (2, 1), "stock"),
    "stream_rate": (2e6, (25, 24), "ours"),
}


@pytest.mark.parametrize("lost", [0, 20])
@pytest.mark.parametrize("name", RADIOS)
def test_time_tags_show_a_gap_only_where_samples_were_lost(name, lost):
    rate, (up, down), converter = RADIOS[name]
    between = [filters.rational_resampler_ccc(down, up)] if converter == "stock" and up > 1 else []
    options = {"stream_rate": rate} if converter == "ours" else {}
    samples, tags = radio(resample_poly(STREAM, up, down), rate, lost)
    received, counters = hear(samples, tags, *between, **options)
    assert (counters["gaps"], counters["delivered"]) == ((1, 7) if lost else (0, 8))
    last_start = (len(STREAM) * 7 / 8 + 500) * up / down
    delay = 20 if between else 3  # the stock filter delays samples, and not their tags
    assert sum(received.metadata("rx_time")[-1]) == pytest.approx(
        5 + last_start / rate, abs=delay / NB_IOT.sample_rate
    )


def test_one_lost_sample_is_a_gap_and_a_retune_long_after_the_start_is_none():
    assert hear(*radio(STREAM, N210_RATE, lost=1))[1]["gaps"] == 1
    samples, tags = radio(STREAM, N210_RATE)
    received, counters = hear(samples, tags[:2] + tags[-6:-4])
    assert (received.payloads(), counters["gaps"]) == (PAYLOADS, 0)


@pytest.mark.parametrize("shaped", [False, True])
@pytest.mark.parametrize("rate", [2e6, N210_RATE, 1e6, 10e6])
def test_resampled_bursts_leave_whole_with_true_tags(rate, shaped):
    graph, sink = gr.top_block(), blocks.vector_sink_c()
    tx = sefdm.packet_tx(NB_IOT, stream_rate=rate, shaped=shaped, start_time=2)
    graph.connect(tx, sink)
    sent = Mailbox(graph, tx, "sent")
    for payload in PAYLOADS[:2]:
        tx.send(payload)
    graph.start()
    wait_until(lambda: len(sent) == 2 and sink.nitems_read(0) == tx.counters()["samples"])
    tx.finish()
    wait_for_exit(graph)

    samples = np.array(sink.data(), np.complex64)
    half, pad = len(samples) // 2, round(100e-6 * rate)
    assert tag_values(sink.tags(), "packet_len") == {0: half, half: half}
    assert sum(tag_values(sink.tags(), "tx_time")[half]) == pytest.approx(2 + half / rate, abs=1e-9)
    assert np.abs(samples.view(np.float32)).max() < 1
    assert not samples[half - pad : half + pad].any()
    maker = BurstMaker(NB_IOT, shaped=shaped, stream_rate=rate)
    np.testing.assert_array_equal(maker.make(PAYLOADS[0]), samples[:half])

    shifted = samples * np.exp(2j * np.pi * 2e5 / rate * np.arange(len(samples)))
    received = hear(shifted, [], stream_rate=rate, shift_hz=2e5)[0]
    assert received.payloads() == PAYLOADS[:2]
    assert received.metadata("index") == pytest.approx(sent.metadata("index"), abs=2 * rate / 1e6)
    assert received.metadata("sample_rate") == sent.metadata("sample_rate") == [rate] * 2


def test_a_resampled_burst_is_the_frame_as_scipy_resamples_it():
    [frame] = air.frames(NB_IOT.replace(guard="cp"), PAYLOADS[:1])
    burst = BurstMaker(NB_IOT.replace(guard="cp"), stream_rate=3.84e6).burst(PAYLOADS[0])
    expected = resample_poly(frame, 2, 1)
    error = burst.samples[burst.frame_start :][: len(expected)] - expected
    assert air.power(error) < 1e-3 * air.power(expected)


@pytest.mark.parametrize("buffer_len", [32768, 131072])
def test_short_packets_leave_a_sink_that_sends_only_whole_buffers(buffer_len):
    sink = blocks.stream_to_vector(8, buffer_len), blocks.vector_to_stream(8, buffer_len)
    link = Link(WLAN, *sink, continuous=True)
    link.graph.start()
    for count in (1, 2):
        link.tx.send(b"short")
        wait_until(lambda n=count: len(link.received) == n)
    link.tx.send(b"the last")
    link.tx.finish()
    wait_for_exit(link.graph)
    assert link.received.payloads() == [b"short", b"short", b"the last"]


def test_a_full_queue_can_drop_its_oldest_so_that_the_newest_go_out():
    payloads = air.payloads(50, 744)
    link = Link(WLAN, max_queued=4 * (744 + 256), when_full="drop")
    assert link.carry(payloads) == payloads[-4:]
    assert link.tx.counters()["dropped"] == 46


@pytest.mark.parametrize(
    "value",
    [
        pmt.make_tuple(pmt.from_uint64(3), pmt.from_double(0.5)),
        pmt.cons(pmt.from_uint64(3), pmt.from_double(0.5)),
        pmt.from_double(3.5),
    ],
    ids=["tuple", "pair", "seconds"],
)
@pytest.mark.parametrize("start_time", [None, 1])
def test_a_pdu_can_time_its_burst(value, start_time, capfd):
    tx = sefdm.packet_tx(WLAN, start_time=start_time)
    metadata = pmt.dict_add(pmt.make_dict(), pmt.intern("tx_time"), value)
    post(tx, "pdus", pmt.cons(metadata, pmt.cdr(pdu(b"timed"))))
    post(tx, "pdus", pdu(b"after"))
    samples, tags = transmit(tx)
    times = tag_values(tags, "tx_time")
    assert times.pop(0) == (3, 0.5)
    half = len(samples) // 2
    after = {} if start_time is None else {half: 3.5 + half / WLAN.sample_rate}
    assert {offset: sum(time) for offset, time in times.items()} == pytest.approx(after)
    assert ("time every PDU or none" in "".join(capfd.readouterr())) == (start_time is None)


@pytest.mark.parametrize("time", ["soon", -1.0, math.nan, (3,), (3, math.inf)], ids=str)
def test_a_pdu_with_a_malformed_time_is_not_sent_untimed(time, capfd):
    link = Link(WLAN)
    post(link.tx, "pdus", pdu(b"bad", tx_time=time))
    post(link.tx, "pdus", pdu(b"good"))
    assert (link.carry([]), link.tx.counters()["rejected"]) == ([b"good"], 1)
    assert "tx_time is not a time" in "".join(capfd.readouterr())


def test_a_message_strobes_string_is_sent_as_its_bytes():
    link = Link(WLAN)
    link.graph.msg_connect(blocks.message_strobe(pmt.intern("TÉST"), 1), "strobe", link.tx, "pdus")
    link.graph.start()
    wait_until(lambda: len(link.received))
    link.graph.stop()
    link.graph.wait()
    assert payload_of(link.received.messages()[0]) == "TÉST".encode()


def test_the_log_names_the_mtu_when_a_socket_pdu_is_too_long(capfd):
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as probe:
        probe.bind(("127.0.0.1", 0))
        address = probe.getsockname()
    link, source = Link(WLAN), network.socket_pdu("UDP_SERVER", address[0], str(address[1]))
    link.graph.msg_connect(source, "pdus", link.tx, "pdus")
    link.graph.start()
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as sender:
        for datagram in (bytes(9000), b"fits"):
            sender.sendto(datagram, address)
    wait_until(lambda: len(link.received))
    link.graph.stop()
    link.graph.wait()
    assert "9000 bytes" in (log := "".join(capfd.readouterr()))
    assert "MTU to 4096" in log


@pytest.mark.parametrize(("lifetime", "aligned"), [(math.inf, True), (1e-9, False)])
def test_pythons_bursts_obey_the_reports_lifetime(lifetime, aligned, caplog):
    maker = BurstMaker(Waveform.preset("nb-iot-30k"), report_lifetime=lifetime)
    maker.set_report(dsp.ChannelReport([1, 0.3j]).to_bytes())
    assert maker.burst(b"x").aligned == aligned
    maker.set_report(b"junk")
    assert not maker.burst(b"x").aligned
    assert "sending unaligned" in caplog.text
