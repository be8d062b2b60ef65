# SPDX-License-Identifier: GPL-3.0-or-later
"""What breaks modems in the field, wherever the scheduler has a part in it."""

import itertools

import numpy as np
import pytest
from gnuradio import sefdm
from gnuradio.sefdm import Waveform, dsp
from support.draws import noise
from support.flowgraphs import (
    Link,
    Reception,
    pdu,
    post,
    random_payloads,
    time_tag,
    transmit,
    wait_for_exit,
    wait_until,
)

GUARDS = ("cp", "zp", "as", "none")
every_link = pytest.mark.parametrize(
    "w",
    [
        pytest.param(Waveform.preset(name, guard=guard), id=f"{name}-{guard}")
        for name, guard in itertools.product(Waveform.presets(), GUARDS)
    ],
)


def frames(w, count):
    """Payloads of about ten symbols, and their frames."""
    transmitter = dsp.Transmitter(w)
    payloads = random_payloads([10 * w.bits_per_symbol // 8] * count)
    return payloads, [transmitter.transmit(payload) for payload in payloads]


@pytest.mark.parametrize("guard", GUARDS)
def test_ten_thousand_packets_posted_at_once_arrive_back_to_back(guard):
    payloads = random_payloads(np.random.default_rng(2).integers(1, 40, 10_000))
    link = Link(Waveform(guard=guard), pad_before=0, pad_after=0)
    for payload in payloads:
        post(link.tx, "pdus", pdu(payload))
    assert link.carry([]) == payloads
    assert link.rx.counters()["detections"] == len(payloads)


def test_every_payload_length_with_default_buffers():
    payloads = random_payloads(range(1, 4097))
    w = Waveform.preset("wlan", alpha=1, guard="cp", modulation="64qam")
    assert Link(w).carry(payloads) == payloads


@every_link
def test_the_extreme_lengths_arrive_and_the_stream_ends_on_the_last_sample(w):
    payloads = random_payloads([1, 4096, 2, 61])
    link = Link(w, pad_before=0, pad_after=0)
    assert link.carry(payloads) == payloads
    assert link.rx.counters()["detections"] == len(payloads)


@every_link
def test_one_pdu_then_silence_is_delivered(w):
    link = Link(w)
    link.graph.start()
    link.tx.send(b"alone")
    try:
        wait_until(lambda: link.received.payloads() == [b"alone"])
    finally:
        link.tx.finish()
        wait_for_exit(link.graph)


@pytest.mark.parametrize("guard", GUARDS)
def test_chunking_changes_nothing(guard):
    w = Waveform.preset("wlan", guard=guard)
    payloads, sent = frames(w, 3)
    x = np.concatenate([np.zeros(123), *sent])
    x += 0.01 * noise(len(x))
    results = [Reception(w, x, chunk=chunk) for chunk in (1, 7, 4096, len(x))]
    for result in results:
        assert result.payloads == payloads
        for key in ("index", "snr_db", "cfo_hz"):
            assert result.pdus.metadata(key) == results[0].pdus.metadata(key)


@every_link
def test_an_overflow_costs_only_the_frame_that_it_cuts(w):
    payloads, (before, cut, after) = frames(w, 3)
    kept = len(cut) - 3 * w.symbol_period
    x = np.concatenate([before, cut[:kept], cut[-w.symbol_period :], after])
    result = Reception(w, x, [time_tag(0, 1, 0.0), time_tag(len(before) + kept, 2, 0.0)])
    assert result.payloads == [payloads[0], payloads[2]]
    assert (result.counters["gaps"], result.counters["truncated"]) == (1, 1)
    assert result.pdus.metadata("index")[1] == pytest.approx(len(x) - len(after), abs=2)


@every_link
def test_damage_costs_only_the_frames_that_it_touches(w):
    payloads, sent = frames(w, 7)
    sent[0] = sent[0][: -4 * w.symbol_period]
    sent[2][-2 * w.symbol_period :: 3] = np.nan
    sent[2][-1] = np.inf
    sent[4] = np.concatenate([3e4 * sent[4], np.zeros(1000)])
    sent[5] = 30 * sent[5]
    sent[6] = np.concatenate([np.zeros(1000), 1e-4 * sent[6]])
    sent[3] = np.concatenate([sent[3], np.zeros(1000)])
    result = Reception(w, np.concatenate(sent))
    # A code may make up for the symbols that were cut off.
    touched = [payloads[2]] if w.fec == "none" else [payloads[0], payloads[2]]
    assert [p for p in result.payloads if p not in touched] == [payloads[1], *payloads[3:]]
    assert result.counters["bad_samples"] > 0


@every_link
def test_default_padding_covers_a_radios_start_up(w):
    tx, payloads = sefdm.packet_tx(w), [bytes(200), b"\xff" * 200]
    for payload in payloads:
        tx.send(payload)
    x, tags = transmit(tx)
    assert np.abs(x.view(np.float32)).max() <= 1
    ruined = round(50e-6 * w.sample_rate)
    for tag in tags:
        x[tag.offset : tag.offset + ruined] = noise(ruined)
    assert Reception(w, x).payloads == payloads


@pytest.mark.parametrize("guard", GUARDS)
def test_parameters_and_reports_change_under_load(guard):
    choices = [Waveform.preset("wlan", guard=guard, alpha=alpha) for alpha in (0.8, 1, 0.9)]
    link = Link(choices[0])
    link.graph.msg_connect(link.rx, "channel", link.tx, "channel")
    link.graph.start()
    racing = random_payloads([60] * 300)
    for payload, w in zip(racing, itertools.cycle(choices)):
        link.tx.send(payload)
        if payload[0] < 40:
            link.tx.set_waveform(w)
            link.rx.set_waveform(w)
    wait_until(lambda: link.tx.counters()["sent"] == len(racing))
    wait_until(lambda: link.rx.counters()["samples"] == link.tx.counters()["samples"])

    settled = random_payloads([60] * 5, seed=1)
    link.tx.set_waveform(Waveform(guard="cp"))
    link.rx.set_waveform(Waveform(guard="cp"))
    for payload in settled:
        link.tx.send(payload)
    link.tx.finish()
    wait_for_exit(link.graph)
    received = link.received.payloads()
    assert received[-5:] == settled
    assert received[:-5] == [payload for payload in racing if payload in received]
    assert link.received.metadata("sequence")[-1] == 304
