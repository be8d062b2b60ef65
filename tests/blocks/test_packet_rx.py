# SPDX-License-Identifier: GPL-3.0-or-later
import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr, sefdm
from gnuradio.sefdm import Waveform, dsp
from support.draws import noise
from support.flowgraphs import (
    Gate,
    Link,
    Mailbox,
    Reception,
    random_payloads,
    run,
    time_tag,
    wait_for_exit,
    wait_until,
)

WLAN = Waveform.preset("wlan")


def frames(w, payloads):
    transmitter = dsp.Transmitter(w)
    return [transmitter.transmit(payload) for payload in payloads]


def test_metadata_describes_the_frame():
    w = Waveform()
    first, second = frames(w, random_payloads([300, 300]))
    x = np.concatenate([np.zeros(1000), first, np.zeros(77), second])
    x = x * np.exp(2j * np.pi * 2500 / w.sample_rate * np.arange(len(x)))
    x += np.sqrt(np.mean(np.abs(first) ** 2) / 10) * noise(len(x))
    pdus = Reception(w, x, [time_tag(0, 1_700_000_000, 0.9999)]).pdus
    starts = [1000, 1077 + len(first)]
    assert pdus.metadata("sequence") == [0, 1]
    assert pdus.metadata("index") == pytest.approx(starts, abs=2)
    assert pdus.metadata("cfo_hz") == pytest.approx([2500] * 2, abs=100)
    assert pdus.metadata("snr_db") == pytest.approx([10] * 2, abs=1)
    times = [seconds - 1_700_000_000 + fraction for seconds, fraction in pdus.metadata("rx_time")]
    assert times == pytest.approx([0.9999 + n / w.sample_rate for n in starts], abs=1.1e-6)


def test_metadata_gives_the_headers_code_and_the_senders_leak():
    sender = WLAN.replace(modulation="16qam", fec="conv-3/4")
    [frame] = frames(sender, random_payloads([300]))
    x = dsp.Impairments(WLAN, leak_db=-15, cfo_hz=9e3).apply(np.pad(frame, 500))
    pdus = Reception(WLAN, x + 0.005 * noise(len(x))).pdus
    assert pdus.metadata("modulation") + pdus.metadata("fec") == ["16qam", "conv-3/4"]
    assert pdus.metadata("frame_len") == [len(frame)]
    assert pdus.metadata("rounds")[0] >= 1
    assert pdus.metadata("leak_db") == pytest.approx([-15], abs=1.5)


@pytest.mark.parametrize("gain_db", [0, -37])
def test_the_level_is_the_frames_mean_power(gain_db):
    [frame] = frames(WLAN, random_payloads([300]))
    x = 10 ** (gain_db / 20) * (np.pad(frame, 500) + 0.01 * noise(len(frame) + 1000))
    expected = 10 * np.log10(np.mean(np.abs(x[500:-500]) ** 2))
    assert Reception(WLAN, x).pdus.metadata("level_dbfs") == pytest.approx([expected], abs=0.2)


@pytest.mark.parametrize("options", [{}, {"reject_interference": False}], ids=str)
def test_the_filter_for_interference_can_be_turned_off(options):
    graph, rx = gr.top_block(), sefdm.packet_rx(Waveform(), **options)
    x = np.pad(frames(Waveform(), [b"beside a neighbour"])[0], (100_000, 500))
    x = dsp.Impairments(Waveform(), neighbour_db=20).apply(x + 0.01 * noise(len(x)))
    graph.connect(blocks.vector_source_c(x), rx)
    run(graph)
    assert (rx.counters()["filtered_samples"] > 0) == options.get("reject_interference", True)


def test_raw_symbols_still_hold_their_interference():
    link = Link(WLAN)
    raw = Mailbox(link.graph, link.rx, "raw_symbols")
    link.carry(random_payloads([200]))
    points = np.array(pmt.c32vector_elements(pmt.cdr(raw.messages()[0])))
    assert len(points) >= 200 * 4
    assert np.std(np.abs(points.real)) > 0.15


def test_a_bad_payload_goes_to_the_failed_port():
    payloads = random_payloads([400, 400])
    damaged, good = frames(WLAN, payloads)
    damaged[-160:] = damaged[-320:-160]
    result = Reception(WLAN, np.concatenate([damaged, good]))
    assert result.payloads == payloads[1:]
    [guess] = result.failed.payloads()
    assert guess[:200] == payloads[0][:200]
    assert result.counters["crc_errors"] == 1


def test_symbols_and_reports_are_published():
    link = Link(Waveform.preset("nb-iot-30k"))
    symbols, reports = (Mailbox(link.graph, link.rx, port) for port in ("symbols", "channel"))
    link.carry(random_payloads([90]))
    points = np.array(pmt.c32vector_elements(pmt.cdr(symbols.messages()[0])))
    assert len(points) >= 90 * 4
    np.testing.assert_allclose(np.abs([points.real, points.imag]), 0.5**0.5, atol=0.1)
    taps = dsp.ChannelReport.from_bytes(reports.payloads()[0]).taps
    assert np.abs(taps).max() > 0.95


def test_a_time_tag_that_shows_no_loss_costs_nothing():
    payloads = random_payloads([400])
    [frame] = frames(WLAN, payloads)
    result = Reception(WLAN, frame, [time_tag(0, 9, 0.5), time_tag(1000, 9, 0.5002)])
    assert (result.payloads, result.counters["gaps"]) == (payloads, 0)


def test_a_malformed_time_tag_is_a_gap():
    payloads = random_payloads([40])
    tag = gr.python_to_tag({"offset": 50, "key": pmt.intern("rx_time"), "value": pmt.PMT_T})
    result = Reception(WLAN, np.pad(frames(WLAN, payloads)[0], (100, 0)), [tag])
    assert (result.payloads, result.counters["gaps"]) == (payloads, 1)
    assert result.pdus.metadata("rx_time") == [None]


@pytest.mark.parametrize("length", [0, 1, 2])
def test_a_stream_of_almost_nothing_ends(length):
    assert Reception(WLAN, np.ones(length)).counters["samples"] == length


@pytest.mark.parametrize(
    "change", [{"alpha": 0.9}, {"modulation": "16qam"}, {"guard": "cp"}], ids=str
)
def test_frames_on_their_way_survive_a_change_of_waveform(change):
    payloads = random_payloads([100] * 6)
    new = WLAN.replace(**change)
    old_frames, new_frames = frames(WLAN, payloads[:3]), frames(new, payloads[3:])
    x = np.concatenate(old_frames + new_frames)
    cut = len(old_frames[0]) * 3 // 2
    graph, rx = gr.top_block(), sefdm.packet_rx(WLAN)
    graph.connect(source := Gate(x, cut), rx)
    received = Mailbox(graph, rx, "pdus")
    graph.start()
    wait_until(lambda: rx.counters()["samples"] == cut)
    rx.set_waveform(new)
    source.open()
    wait_for_exit(graph)
    assert received.payloads() == payloads
    assert (rx.counters()["delivered"], rx.counters()["samples"]) == (6, len(x))


@pytest.mark.parametrize("threads", [1, 3])
def test_no_packet_is_held_when_the_input_pauses(threads):
    w, payloads = Waveform.preset("wlan-half"), random_payloads([900, 20, 400] * 4)
    x = np.concatenate([*frames(w, payloads), np.zeros(501)])
    graph, rx = gr.top_block(), sefdm.packet_rx(w, threads=threads)
    graph.connect(source := Gate(x + 0.08 * noise(len(x)), len(x) - 1), rx)
    received = Mailbox(graph, rx, "pdus")
    graph.start()
    wait_until(lambda: len(received) == len(payloads))
    source.open()
    wait_for_exit(graph)
    assert received.payloads() == payloads


def test_the_link_goes_on_after_locking_and_unlocking():
    payloads = random_payloads([500] * 4)
    link = Link(WLAN)
    link.graph.start()
    for count, payload in enumerate(payloads, 1):
        link.tx.send(payload)
        wait_until(lambda n=count: len(link.received) == n)  # unlock() empties the buffers
        link.graph.lock()
        link.graph.unlock()
    link.tx.finish()
    wait_for_exit(link.graph)
    assert link.received.payloads() == payloads


def test_a_flowgraph_can_run_twice():
    payloads = random_payloads([30])
    graph, rx = gr.top_block(), sefdm.packet_rx(WLAN)
    graph.connect(source := blocks.vector_source_c(frames(WLAN, payloads)[0]), rx)
    received = Mailbox(graph, rx, "pdus")
    run(graph)
    source.rewind()
    run(graph)
    assert received.payloads() == payloads * 2


@pytest.mark.parametrize(
    "option",
    [
        {"detector": "psychic"},
        {"receiver": 1},
        {"max_offset": -1},
        {"iterations": 0},
        {"threads": 0},
        {"stream_rate": -1},
        {"shift_hz": 1e9},
    ],
    ids=str,
)
def test_bad_parameters_are_refused_by_name(option):
    with pytest.raises(ValueError, match=next(iter(option))):
        sefdm.packet_rx(WLAN, **option)


@pytest.mark.parametrize("live", [False, True])
def test_a_live_receiver_that_is_behind_counts_what_it_gives_up(live):
    w = WLAN.replace(modulation="16qam", fec="ldpc-1/2", sample_rate=1e12)  # no computer keeps up
    x = np.concatenate([np.pad(frame, 200) for frame in frames(w, random_payloads([1000] * 40))])
    snr_db = np.linspace(12, 3, len(x))  # down through the code's threshold
    graph, rx = gr.top_block(), sefdm.packet_rx(w, live=live)
    graph.connect(blocks.vector_source_c(x + 0.25 * 10 ** (-snr_db / 20) * noise(len(x))), rx)
    run(graph)
    counters = rx.counters()
    assert (counters["given_up"] > 0) == live
    assert sum(counters[key] for key in ("delivered", "crc_errors", "given_up")) == 40
