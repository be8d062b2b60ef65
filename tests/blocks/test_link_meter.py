# SPDX-License-Identifier: GPL-3.0-or-later
import contextlib
import gc
import math
import sys
import time
import weakref

import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr, sefdm
from support.flowgraphs import DONE, Link, Mailbox, pdu, post, random_payloads, run, wait_until


def measure(messages):
    graph, meter = gr.top_block(), sefdm.link_meter()
    published = Mailbox(graph, meter, "stats")
    for port, message in messages:
        post(meter, port, message)
    for _sender in range(2):
        post(meter, "system", DONE)
    run(graph)
    assert pmt.to_python(published.messages()[-1]) == pytest.approx(meter.stats(), nan_ok=True)
    return meter


class Clock:
    now_s = 1000.0


@pytest.fixture(autouse=True)
def clock(monkeypatch):
    """The meter's wall clock, which moves only when a test moves it."""
    clock, real = Clock(), time.monotonic

    def monotonic():
        asked_by = sys._getframe(1).f_globals["__name__"]
        return clock.now_s if asked_by.startswith("gnuradio.sefdm") else real()

    monkeypatch.setattr(time, "monotonic", monotonic)
    return clock


@contextlib.contextmanager
def running_meter():
    """A meter, what it publishes, and a function that gives it a frame and waits for the count."""
    graph, meter = gr.top_block(), sefdm.link_meter()
    published = Mailbox(graph, meter, "stats")

    def give(port, sequence, **metadata):
        key = "sent" if port == "sent" else "delivered"
        before = meter.stats()[key]
        post(meter, port, pdu(b"%8d" % sequence, sequence=sequence, **metadata))
        wait_until(lambda: meter.stats()[key] > before)

    graph.start()
    try:
        yield meter, published, give
    finally:
        graph.stop()
        graph.wait()


def test_figures_count_lost_failed_and_wrong_frames():
    sent = {"frame_len": 1000, "sample_rate": 1e6}
    last = {"sample_rate": 1e6, "level_dbfs": -20.0, "aligned": True}
    last |= {"modulation": "16qam", "fec": "ldpc-1/2"}
    meter = measure(
        [
            *(("sent", pdu(b"\0\0", sequence=n % 65536, **sent)) for n in range(65534, 65539)),
            ("pdus", pdu(b"\0\0", sequence=65534, snr_db=10.0, index=0, sample_rate=1e6)),
            ("failed", pdu(b"\x07\0", sequence=0, snr_db=4.0, level_dbfs=-30.0)),
            ("pdus", pdu(b"\0\x80", sequence=1, snr_db=7.0, index=4000, **last)),
            ("pdus", pmt.intern("not a PDU")),
        ]
    )
    assert meter.stats() == pytest.approx(
        {
            "sent": 5,
            "delivered": 2,
            "failed": 1,
            "wrong": 1,
            "bits": 48,
            "bit_errors": 4,
            "delivery": 0.4,
            "ber": 4 / 48,
            "snr_db": 7,
            "goodput_bps": 32 / 5e-3,
            "throughput_bps": 16 / 4e-3,
            "recent_delivery": 0.5,  # the fifth may still be on its way
            "recent_ber": 4 / 48,
            "recent_snr_db": 7,
            "recent_level_dbfs": -25,
            "recent_throughput_bps": 16 / 4e-3,
            "several_senders": False,
            "last_frame_age_s": 0,
            "silent": False,
            "modulation": "16qam",
            "fec": "ldpc-1/2",
            "aligned": True,
            "sample_rate": 1e6,
        }
    )
    meter.reset()
    assert meter.stats()["sent"] == 0


def test_without_the_transmitter_losses_come_from_frame_numbers():
    stats = measure(("pdus", pdu(b"x", sequence=n)) for n in (65533, 65535, 2)).stats()
    assert (stats["sent"], stats["delivered"]) == (6, 3)
    assert math.isnan(stats["ber"])


def heard(numbers, failed=()):
    """A receiver's messages for frames with these numbers, each later than the last."""
    return [
        ("failed" if k in failed else "pdus", pdu(b"x", sequence=n, index=1000 * k))
        for k, n in enumerate(numbers)
    ]


@pytest.mark.parametrize(
    ("numbers", "sent", "recent"),
    [
        ([*range(300), *range(0, 200, 2)], 499, 0.5),
        ([*range(5000, 5200), *range(200)], 400, 1),
        ([*range(40000, 40100), *range(100)], 200, 1),
        ([0, 1, 2] * 20, 60, 1),
        ([0] * 10, 10, 1),
        ([*range(65500, 65530), *range(4, 64)], 100, 0.9),  # a wrap, with ten lost across it
        ([*range(64000, 64100), *range(3000, 3100)], 4636, 1),  # and with a long outage
    ],
)
def test_the_figures_stay_true_when_the_sender_restarts(numbers, sent, recent):
    stats = measure(heard(numbers)).stats()
    assert (stats["sent"], stats["delivered"]) == (sent, len(numbers))
    assert stats["recent_delivery"] == recent


def test_a_failed_frame_that_lags_on_its_port_is_no_restart():
    stats = measure(heard([*range(30), *range(30)], failed={3, 29, 30, 41})).stats()
    assert (stats["sent"], stats["failed"], stats["recent_delivery"]) == (60, 4, 56 / 60)


def test_frames_are_matched_with_what_was_sent_across_a_restart():
    payloads = random_payloads([8] * 40)
    frames = [pdu(payload, sequence=k % 20, index=k) for k, payload in enumerate(payloads)]
    arrived = frames[5:15] + frames[21:]
    stats = measure([("sent", f) for f in frames] + [("pdus", f) for f in arrived]).stats()
    assert (stats["bits"], stats["bit_errors"], stats["wrong"]) == (29 * 64, 0, 0)
    assert stats["recent_delivery"] == 29 / 40


def test_a_link_that_has_died_shows_in_the_recent_figures():
    good = [("pdus", pdu(b"x", sequence=n)) for n in range(100)]
    stats = measure([("sent", pdu(b"x", sequence=n)) for n in range(300)] + good).stats()
    assert (stats["delivery"], stats["recent_delivery"]) == (1 / 3, 0)


def test_the_meter_outlives_the_transmitter():
    link = Link(sefdm.Waveform.preset("wlan"), blocks.throttle(8, 1e5))
    meter = sefdm.link_meter()
    link.graph.msg_connect(link.tx, "sent", meter, "sent")
    link.graph.msg_connect(link.rx, "pdus", meter, "pdus")
    link.carry(random_payloads([20] * 5))
    assert (meter.stats()["delivered"], meter.stats()["bits"]) == (5, 800)


def test_a_dead_link_is_unknown_to_a_receiver_alone_and_is_published_so(clock):
    with running_meter() as (meter, published, give):
        assert meter.stats()["silent"]
        for n in range(5):
            give("pdus", n, index=1000 * n, sample_rate=1e6, snr_db=20.0, level_dbfs=-12.0)
        clock.now_s += 1.9
        assert (meter.stats()["recent_delivery"], meter.stats()["silent"]) == (1, False)
        clock.now_s += 4.1
        wait_until(
            lambda: any(pmt.to_python(m)["last_frame_age_s"] > 5 for m in published.messages())
        )
        stats = pmt.to_python(published.messages()[-1])
        assert stats["last_frame_age_s"] == pytest.approx(6)
        assert (stats["silent"], stats["recent_throughput_bps"], stats["delivered"]) == (True, 0, 5)
        assert np.isnan([stats[f"recent_{k}"] for k in ("delivery", "snr_db", "level_dbfs")]).all()

        give("pdus", 19, index=10**7, sample_rate=1e6, snr_db=3.0)
        assert (meter.stats()["recent_delivery"], meter.stats()["recent_snr_db"]) == (6 / 20, 3)


def test_the_transmitter_tells_a_dead_link_from_an_idle_one(clock):
    with running_meter() as (meter, _, give):
        for n in range(8):  # far fewer than the hundred recent frames
            clock.now_s += 1
            give("sent", n)
            if n == 0:
                give("pdus", n)
        assert meter.stats()["recent_delivery"] == 0
        clock.now_s += 60
        assert math.isnan(meter.stats()["recent_delivery"])


def test_a_slow_beacon_is_not_dead_between_its_frames(clock):
    with running_meter() as (meter, _, give):
        for n in range(3):
            give("pdus", n)
            clock.now_s += 10
        assert meter.stats()["recent_delivery"] == 1
        clock.now_s += 41
        assert meter.stats()["silent"]


def test_a_finished_run_keeps_its_recent_figures(clock):
    meter = measure(heard([0, 1, 3]))
    clock.now_s += 100
    assert (meter.stats()["recent_delivery"], meter.stats()["last_frame_age_s"]) == (0.75, 100)


def taking_turns(starts, turn, loss):
    """The numbers that arrive of 200 frames from each sender."""
    numbers = [s + k + i for k in range(0, 200, turn) for s in starts for i in range(turn)]
    lost = np.random.default_rng(0).random(len(numbers)) < loss
    return [n % 65536 for n, gone in zip(numbers, lost, strict=True) if not gone]


@pytest.mark.parametrize("loss", [0, 0.3])
@pytest.mark.parametrize("turn", [1, 20, 100])
@pytest.mark.parametrize(
    "starts", [(0, 0), (1, 0), (0, 3), (50, 0), (0, 5000), (65500, 300), (0, 900, 40000)], ids=str
)
def test_with_several_senders_the_delivery_is_true_or_unknown(starts, turn, loss):
    numbers = taking_turns(starts, turn, loss)
    stats = measure(heard(numbers)).stats()
    truth = len(numbers) / (200 * len(starts))
    assert math.isnan(stats["delivery"]) == stats["several_senders"]
    assert not abs(stats["delivery"] - truth) > 0.05
    assert not abs(stats["recent_delivery"] - truth) > 0.12  # 2.6 deviations of 100 frames


@pytest.mark.parametrize("frames", [50, 2000])
def test_one_lossy_sender_on_a_loop_is_not_taken_for_several(frames):
    arrives = np.random.default_rng(1).random(2000) > 0.3
    stats = measure(heard([int(k) % frames for k in np.flatnonzero(arrives)])).stats()
    assert stats["delivery"] == pytest.approx(arrives.mean(), abs=0.03)


@pytest.mark.parametrize("both_tell", [False, True])
def test_the_port_sent_keeps_the_figures_true_beside_another_sender(both_tell):
    payloads = random_payloads([20] * 200)
    frames = [pdu(p, sequence=k // 2 + 7 * (k % 2), index=k) for k, p in enumerate(payloads)]
    told = frames if both_tell else frames[::2]
    arrived = [frame for k, frame in enumerate(frames) if k % 8 > 1]
    stats = measure([("sent", f) for f in told] + [("pdus", f) for f in arrived]).stats()
    assert [stats[key] for key in ("delivery", "ber", "wrong")] == [0.75, 0, 0]
    assert stats["recent_delivery"] == pytest.approx(0.75, abs=0.02)


def test_a_backlog_longer_than_the_meters_memory_is_all_matched():
    frames = [pdu(b"%5d" % k, sequence=k, index=k) for k in range(6000)]
    stats = measure([("sent", f) for f in frames] + [("pdus", f) for f in frames[::2]]).stats()
    assert (stats["delivery"], stats["bits"]) == (0.5, 3000 * 40)


def test_frames_that_come_after_the_meter_has_ended_are_counted():
    meter = measure(heard([0, 1]))
    post(meter, "pdus", pdu(b"x", sequence=3))
    assert meter.stats()["delivery"] == 0.75


def test_a_meter_lives_as_long_as_its_flowgraph_and_no_longer():
    link, meter = Link(sefdm.Waveform.preset("wlan")), sefdm.link_meter()
    link.graph.msg_connect(link.rx, "pdus", meter, "pdus")
    meter = weakref.ref(meter)
    sefdm.link_meter()
    gc.collect()
    link.carry([b"hello"])
    assert meter().stats()["delivered"] == 1
    del link
    gc.collect()
    sefdm.link_meter()
    gc.collect()
    assert meter() is None
