# SPDX-License-Identifier: GPL-3.0-or-later
"""Settings change while frames are on their way."""

import numpy as np
import pytest
from gnuradio import blocks, gr, sefdm
from gnuradio.sefdm import Waveform, dsp
from numpy.testing import assert_allclose, assert_array_equal
from support.draws import noise
from support.flowgraphs import (
    Gate,
    Link,
    Mailbox,
    random_payloads,
    tag_values,
    wait_for_exit,
    wait_until,
)

NB_IOT = Waveform.preset("nb-iot")
WLAN = Waveform.preset("wlan")
ENDINGS = ("delivered", "crc_errors", "header_errors", "truncated", "unsupported", "given_up")


def frames(waveforms, length=40):
    payloads = random_payloads([length] * len(waveforms))
    made = [dsp.Transmitter(w).transmit(p) for w, p in zip(waveforms, payloads, strict=True)]
    return payloads, [np.pad(frame, 200) for frame in made]


def changed_at(cut, x, rx, changes):
    """Makes the changes when the receiver has had `cut` samples. Returns pdus and failed."""
    graph = gr.top_block()
    graph.connect(source := Gate(x + 0.003 * noise(len(x)), cut), rx)
    mailboxes = [Mailbox(graph, rx, port) for port in ("pdus", "failed")]
    graph.start()
    wait_until(lambda: rx.counters()["samples"] == cut)
    for change in changes:
        rx.set(**change)
    source.open()
    wait_for_exit(graph)
    return mailboxes


def endings(rx):
    counters = rx.counters()
    assert counters["detections"] == sum(counters[key] for key in ENDINGS)
    return {key: counters[key] for key in ENDINGS if counters[key]}


@pytest.mark.parametrize("threads", [1, 2])
@pytest.mark.parametrize(
    "steps",
    [
        [{"alpha": alpha} for alpha in (0.85, 0.9, 0.95, 1, 0.75, 0.7)],
        [{"alpha": 128 / v} for v in range(159, 135, -1)],  # so close that one decodes another's
        [{"alpha": alpha} for alpha in (0.9, 0.8, 0.9, 0.8, 1)],
        [{"guard": guard} for guard in ("cp", "none", "zp", "as")],
        [{"modulation": "16qam"}, {"subcarriers": 24}, {"symbol_len": 64}, {"fec": "ldpc-1/2"}],
    ],
    ids=["alpha", "fine", "to-and-fro", "guard", "others"],
)
def test_frames_of_every_step_of_a_drag_arrive_and_are_counted_once(steps, threads):
    waveforms = [NB_IOT.replace(**step) for step in steps]
    payloads, sent = frames([w for w in [NB_IOT, *waveforms] for _ in range(2)])
    rx = sefdm.packet_rx(NB_IOT, threads=threads)
    pdus, failed = changed_at(1500, np.concatenate(sent), rx, [{"w": w} for w in waveforms])
    assert (pdus.payloads(), failed.payloads()) == (payloads, [])
    assert endings(rx) == {"delivered": len(payloads)}
    assert rx.counters()["samples"] == sum(map(len, sent))


def test_a_drag_too_long_to_follow_keeps_its_two_ends():
    waveforms = [NB_IOT.replace(alpha=128 / v) for v in range(161, 200)] + [NB_IOT.replace(alpha=1)]
    payloads, sent = frames([NB_IOT, NB_IOT, waveforms[-1]])
    rx = sefdm.packet_rx(NB_IOT)
    pdus, _ = changed_at(100, np.concatenate(sent), rx, [{"w": w} for w in waveforms])
    assert pdus.payloads() == payloads


def test_a_damaged_frame_in_a_drag_fails_once():
    waveforms = [NB_IOT.replace(alpha=alpha) for alpha in (0.805, 0.9, 1)]
    payloads, sent = frames([NB_IOT, NB_IOT, *waveforms])
    sent[1][-600:-300] *= -1
    rx = sefdm.packet_rx(NB_IOT)
    pdus, failed = changed_at(100, np.concatenate(sent), rx, [{"w": w} for w in waveforms])
    assert pdus.payloads() == payloads[:1] + payloads[2:]
    assert failed.payloads()[0][:20] == payloads[1][:20]
    assert endings(rx) == {"delivered": 4, "crc_errors": 1}


def test_a_new_shift_is_heard_and_the_old_one_soon_is_not():
    payloads, (early, moved, late) = frames([NB_IOT] * 3)
    moved = moved * np.exp(2j * np.pi * 500e3 / 1.92e6 * np.arange(len(moved)))
    for x, expected in (
        ([early, moved], payloads[:2]),
        ([early, np.zeros(1 << 16), late], payloads[:1]),
    ):
        pdus, _ = changed_at(100, np.concatenate(x), sefdm.packet_rx(NB_IOT), [{"shift_hz": 500e3}])
        assert pdus.payloads() == expected


def test_a_new_detector_takes_over_from_the_next_frame():
    w = WLAN.replace(alpha=0.7)
    payloads, sent = frames([w] * 4, 200)
    rx = sefdm.packet_rx(w)
    pdus, _ = changed_at(1000, np.concatenate(sent), rx, [{"detector": "matched"}])
    assert pdus.payloads() == payloads[:1]
    assert endings(rx) == {"delivered": 1, "crc_errors": 3}


def test_a_transmitter_that_was_changed_sends_as_one_that_was_made_so():
    settings = {"w": WLAN.replace(modulation="16qam"), "pad_before": 3, "pad_after": 70}
    settings |= {"shaped": True, "stream_rate": 8e6, "length_tag": "len", "start_time": 50.0}
    settings |= {"burst_interval": 1e5}
    changed = Link(WLAN)
    changed.graph.connect(changed.tx, sink := blocks.vector_sink_c())
    changed.graph.start()
    changed.tx.send(b"before")
    wait_until(lambda: len(changed.received) == 1)
    before = changed.tx.counters()["samples"]
    changed.tx.set(**settings)
    changed.rx.set(stream_rate=8e6)
    changed.tx.send(b"after")
    changed.tx.send(b"after")
    changed.tx.finish()
    wait_for_exit(changed.graph)
    assert changed.received.metadata("sample_rate") == [5e6, 8e6, 8e6]
    assert changed.received.metadata("modulation") == ["qpsk", "16qam", "16qam"]
    lengths, times = tag_values(sink.tags(), "len"), tag_values(sink.tags(), "tx_time")
    assert list(lengths) == list(times) == [before, before + lengths[before]]
    assert np.diff([sum(time) for time in times.values()]) == pytest.approx(1e5)
    assert np.flatnonzero(sink.data()[before:])[0] < 10


def test_a_refused_change_changes_nothing():
    link = Link(WLAN)
    with pytest.raises(ValueError, match="stream_rate"):
        link.tx.set(pad_before=0, stream_rate=1e3)
    with pytest.raises(ValueError, match="shift_hz"):
        link.rx.set(w=NB_IOT, shift_hz=2e6)
    with pytest.raises(TypeError, match="'shift' is not a setting"):
        link.rx.set(shift=1)
    link.tx.set(pad_after=0)
    assert link.carry([b"still"]) == [b"still"]
    assert link.received.metadata("index") == [500]


def through(block, x, cut, change):
    graph, sink = gr.top_block(), blocks.vector_sink_c()
    graph.connect(source := Gate(x, cut), block, sink)
    graph.start()
    wait_until(lambda: block.nitems_read(0) == cut)
    block.set(**change)
    source.open()
    wait_for_exit(graph)
    return np.array(sink.data()), sink.tags()


@pytest.mark.parametrize(
    "change", [{"delay_spread": 900e-9}, {"fractional": False}, {"profile": "tdl-d", "seed": 4}]
)
def test_a_changed_channel_is_the_new_channel_with_no_sample_lost(change):
    x, block = noise(3000), sefdm.tdl_channel(WLAN)
    y, _ = through(block, x, 1000, change)
    old, new = dsp.TdlChannel(WLAN), dsp.TdlChannel(WLAN, **change)
    assert_allclose(y[:990], np.convolve(x, old.taps)[old.latency :][:990], atol=1e-5)
    assert_allclose(y[1100:], np.convolve(x, new.taps)[new.latency + 1100 :], atol=1e-5)
    assert_array_equal(block.taps(), new.taps)


def test_a_channel_fades_on_undisturbed_when_only_alpha_changes():
    x = noise(3000)
    moved, kept = (
        through(sefdm.tdl_channel(WLAN, doppler_hz=2e3), x, 1000, change)[0]
        for change in ({"w": WLAN.replace(alpha=1)}, {})
    )
    assert_array_equal(moved, kept)


def test_the_synchroniser_finds_a_new_preamble_at_its_index():
    old, new = dsp.preamble(WLAN), dsp.preamble(NB_IOT)
    x = np.concatenate([np.zeros(300), old, np.zeros(2000), new, np.zeros(500)])
    x = (x + 0.01 * noise(len(x))).astype(np.complex64)
    y, tags = through(sefdm.schmidl_cox_sync(old), x, 1000, {"preamble": new})
    assert_array_equal(y, x)
    assert list(tag_values(tags, "frame_start")) == pytest.approx([300, 2300 + len(old)], abs=1)
