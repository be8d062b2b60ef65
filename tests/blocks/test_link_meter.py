# SPDX-License-Identifier: GPL-3.0-or-later
import math

import pmt
import pytest
from gnuradio import blocks, gr, sefdm
from support.flowgraphs import Link, Mailbox, pdu, post, random_payloads, run


def measure(messages):
    graph, meter = gr.top_block(), sefdm.link_meter()
    published = Mailbox(graph, meter, "stats")
    for port, message in messages:
        post(meter, port, message)
    for _sender in range(2):
        post(meter, "system", pmt.cons(pmt.intern("done"), pmt.from_long(1)))
    run(graph)
    assert pmt.to_python(published.messages()[-1]) == pytest.approx(meter.stats(), nan_ok=True)
    return meter


def test_figures_count_lost_failed_and_wrong_frames():
    sent = {"frame_len": 1000, "sample_rate": 1e6}
    meter = measure(
        [
            *(("sent", pdu(b"\0\0", sequence=n % 65536, **sent)) for n in range(65534, 65539)),
            ("pdus", pdu(b"\0\0", sequence=65534, snr_db=10.0, index=0, sample_rate=1e6)),
            ("failed", pdu(b"\x07\0", sequence=0, snr_db=4.0)),
            ("pdus", pdu(b"\0\x80", sequence=1, snr_db=7.0, index=4000, sample_rate=1e6)),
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
