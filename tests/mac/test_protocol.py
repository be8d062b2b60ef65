# SPDX-License-Identifier: GPL-3.0-or-later
"""Delivery, restarts, turns and the queue, on frames without samples."""

import gc
import itertools
import math
import tracemalloc

import pytest
from gnuradio.sefdm import mac
from support.link_air import SLOW_WLAN, Air

duplex = pytest.mark.parametrize("half_duplex", [False, True], ids=["full", "half"])


def any_size(air):
    return lambda: air.rng.choice([1, 2, 60, 1500, air.rng.randint(1, 5000)])


def assert_all_delivered(air):
    air.drain()
    for side in (0, 1):
        assert air.received[1 - side] == air.accepted[side]
        stats = air.stats(side)
        assert stats["delivered"] == stats["accepted"] == len(air.accepted[side])
        assert stats["queued"] == stats["lost"] == stats["restarts"] == stats["malformed"] == 0


@duplex
@pytest.mark.parametrize("seed", range(3))
def test_messages_arrive_once_and_in_order_through_losses_and_an_outage(half_duplex, seed):
    air = Air(half_duplex=half_duplex, seed=seed)
    air.saturate(0, 1, size=any_size(air))
    for seconds, loss in [(2, 0.3), (2, 1), (2, 0.3)]:
        air.lose(loss)
        rates = air.run(seconds)
        assert air.stats(0)["up"] == (loss < 1)
    assert min(rates) > 200e3
    assert_all_delivered(air)
    numbers = [int.from_bytes(f.payload[6:10]) for f in air.frames[0] if not f.payload[1] & 1]
    assert numbers[0] > numbers[-1]  # they wrapped
    assert air.stats(0)["resent"] > 20


def test_the_longest_message_crosses_a_link_that_slows_down_while_it_is_sent():
    air = Air()
    air.snr_db = 35
    air.run(0.1)
    air.ends[0].send(message := air.rng.randbytes(65535))
    air.run(0.05)
    air.snr_db, air.arrives = 0, lambda _, frame: len(frame.payload) < 1000
    air.run(6)
    assert air.received[1] == [message]


@duplex
def test_a_long_outage_takes_no_more_memory_as_it_goes_on(half_duplex):
    air = Air(half_duplex=half_duplex)
    air.saturate(0, 1)
    air.run(0.3)
    air.lose(1)

    def held_after(seconds):
        air.run(seconds)
        assert len(air.frames[0]) > 256  # more than one acknowledgement speaks of
        for frames in air.frames:
            del frames[:-1]
        gc.collect()
        return tracemalloc.get_traced_memory()[0]

    tracemalloc.start()
    try:
        before, after = held_after(30), held_after(30)
    finally:
        tracemalloc.stop()
    assert after - before < 5000
    air.lose(0)
    assert_all_delivered(air)


@duplex
def test_an_outage_of_one_direction_leaves_no_lasting_delay(half_duplex):
    air = Air(half_duplex=half_duplex)
    air.saturate(0)
    air.run(0.3)
    usual, _ = air.run(0.5)
    air.arrives = lambda sender, _: sender == 0
    air.run(5)
    air.lose(0)
    air.run(2)
    assert air.run(0.5)[0] > 0.85 * usual
    assert 8 * 1000 * air.stats(0)["queued"] / usual < 0.15
    assert_all_delivered(air)


@duplex
@pytest.mark.parametrize("side", [0, 1], ids=["sender", "receiver"])
def test_a_restart_heals_and_what_it_lost_is_counted(half_duplex, side):
    air = Air(half_duplex=half_duplex, seed=side)
    air.saturate(0, size=3000)
    air.lose(0.2)
    air.run(1)
    queued = air.stats(0)["queued"]
    air.restart(side)
    air.run(1)
    assert air.run(0.5)[0] > 500e3
    air.drain()
    place = {message: index for index, message in enumerate(air.accepted[0])}
    order = [place[message] for message in air.received[1]]
    assert order == sorted(set(order))
    survivor, missing = air.stats(1 - side), len(place) - len(order)
    assert survivor["restarts"] == 1
    if side == 1:
        assert 0 < missing <= survivor["lost"] <= 2 * queued
        assert survivor["delivered"] + survivor["lost"] == survivor["accepted"]
    else:
        assert 0 < missing <= queued
        assert survivor["lost_incoming_bytes"] > 0


@duplex
def test_replayed_frames_of_this_link_and_an_earlier_one_change_nothing(half_duplex):
    air = Air(half_duplex=half_duplex)
    air.saturate(0)
    air.run(0.2)
    air.drain(0.3)
    air.restart(0)
    air.saturate(0)
    air.run(0.3)
    for frame in [*air.frames[0][:-8]]:
        air.ends[1].hear(frame.payload, air.now, 20)
        air.run(0.002)
    air.drain()
    assert air.received[1] == air.accepted[0]
    assert (air.stats(1)["restarts"], air.stats(0)["restarts"]) == (1, 0)
    assert air.stats(1)["stale"] > 30


def test_two_busy_sides_share_the_air_and_never_talk_at_once():
    air = Air(half_duplex=True)
    air.saturate(0)
    air.run(0.2)
    (alone, _), start = air.run(1), air.now
    air.saturate(1)
    first, second = air.run(2)
    assert 0.45 < first / (first + second) < 0.55
    assert first + second > alone
    frames = sorted((f.start_s, f.duration_s, s) for s in (0, 1) for f in air.frames[s])
    for (at, duration, side), (next_at, _, next_side) in itertools.pairwise(frames):
        assert at < start or next_at >= at + duration + 0.002 * (side != next_side) - 1e-9


@pytest.mark.parametrize(
    ("half_duplex", "wrong", "share"),
    [
        (True, {"delay_s": 0.03}, 0.55),
        (True, {"deaf_s": 0.015}, 0.55),
        (True, {"turnaround": 0, "deaf_s": 0.003}, 0.55),
        (True, {"turnaround": 0.05}, 0.55),
        (False, {"delay_s": 0.2}, 0.9),
    ],
)
def test_a_wrong_turnaround_heals(half_duplex, wrong, share):
    right, air = Air(), Air(half_duplex=half_duplex, **wrong)
    for link, settling_s in ((right, 0.1), (air, 3)):
        link.saturate(0)
        link.run(settling_s)
    assert air.run(4)[0] > share * right.run(0.5)[0]
    assert_all_delivered(air)


@pytest.mark.parametrize("snr_db", [3, 30])
def test_the_queue_holds_the_same_time_at_any_rate(snr_db):
    air = Air(queue_time=0.1)
    air.snr_db = snr_db
    air.run(0.1)
    air.saturate(0, size=200)
    rate, _ = air.run(0.5)
    assert 8 * 200 * air.stats(0)["queued"] / rate == pytest.approx(0.115, abs=0.02)
    assert not air.ends[0].send(b"one more")
    assert air.stats(0)["refused"] == 1


def test_a_full_queue_takes_a_quiet_flow_but_not_without_bound():
    end = mac.Protocol(SLOW_WLAN)
    bulk = sum(end.send(bytes(1500), "bulk") for _ in range(100))
    assert end.send(bytes(1400), "ping")
    assert not end.send(bytes(1500), "bulk")
    assert sum(end.send(bytes(1500), flow) for flow in range(1000)) <= 2 * bulk


def test_a_quiet_flow_passes_a_busy_one_and_each_keeps_its_order():
    air = Air()
    for message in (b"bulk 1", b"bulk 2", b"bulk 3", b"ping 1", b"ping 2"):
        air.ends[0].send(message, flow=message[:4])
    air.run(0.1)
    assert air.received[1] == [b"bulk 1", b"ping 1", b"bulk 2", b"bulk 3", b"ping 2"]


@duplex
def test_a_ping_does_not_wait_for_a_bulk_transfers_lost_frames(half_duplex):
    air = Air(half_duplex=half_duplex, delay_s=0.006)
    air.saturate(0, size=1500)
    air.lose(0.1)
    air.run(0.5)
    times = []
    for number in range(40):
        ping, start = bytes([number]) * 84, air.now
        for side in (0, 1):
            assert air.ends[side].send(ping, "ping")
            while ping not in air.received[1 - side][-50:]:
                air.run(0.001)
        times.append(air.now - start)
        air.run(air.rng.uniform(0, 0.1))
    # Both copies are lost once in fifty round trips.
    assert sorted(times)[-3] < (0.12 if half_duplex else 0.04)


@duplex
def test_messages_that_pass_others_arrive_once_and_in_their_flows_order(half_duplex):
    air, sent = Air(half_duplex=half_duplex), {flow: [] for flow in range(5)}
    air.lose(0.3)
    for number in range(1500):
        flow, size = air.rng.randrange(5), air.rng.choice([0, 0, 0, 50, 150, 1500])
        message = bytes([flow]) + number.to_bytes(2) + bytes(size)
        if air.ends[0].send(message, flow):
            sent[flow].append(message)
        air.run(air.rng.expovariate(200))
    air.drain()
    got = air.received[1]
    assert {flow: [m for m in got if m[0] == flow] for flow in sent} == sent
    assert sum(a[1:3] > b[1:3] for a, b in itertools.pairwise(got)) > 30
    assert air.stats(0)["delivered"] == air.stats(1)["received"] == len(got)


def test_many_short_messages_cost_a_bulk_transfer_little():
    """With a frame of its own for each, two fifths of the goodput would go."""

    def goodput(chatter):
        air = Air()
        air.saturate(0)
        air.run(0.2)
        rates = []
        for number in range(500):
            assert not chatter or air.ends[0].send(bytes(20), number % 8)
            rates.append(air.run(0.002)[0])
        return sum(rates)

    assert goodput(chatter=True) > 0.75 * goodput(chatter=False)


def test_a_caller_that_is_always_late_still_gets_its_message_across():
    w = SLOW_WLAN.replace(sample_rate=1e5)
    ends = [mac.Protocol(w, 1 + side, 2 - side, half_duplex=True, seed=0) for side in (0, 1)]
    ends[0].send(b"hello")
    flying = []
    for now in (0.05 * tick for tick in range(60)):
        while flying and flying[0][1].start_s + flying[0][1].duration_s <= now:
            side, frame = flying.pop(0)
            ends[1 - side].hear(frame.payload, now, 20, frame.duration_s)
        flying += [(side, frame) for side in (0, 1) for frame in ends[side].transmit(now)]
    assert ends[1].receive() == [b"hello"]


def test_a_rule_may_name_a_length_that_no_frame_can_have():
    w = SLOW_WLAN.replace(subcarriers=12, symbol_len=4096, sample_rate=30.72e6)
    air = Air(w, half_duplex=True, rule=lambda _: mac.Mode("bpsk", "ldpc-1/3"))
    for message in (b"one", b"two"):
        air.ends[0].send(message)
        air.run(5)
    assert air.received[1] == [b"one", b"two"]


def test_a_reader_that_stops_reading_stops_the_sender_and_loses_nothing():
    air = Air(SLOW_WLAN.replace(sample_rate=50e6), length=4096)
    air.snr_db = 40
    air.saturate(0, size=60000)
    read, air.ends[1].receive = air.ends[1].receive, list
    air.run(0.6)
    assert 7e6 < air.stats(1)["received_bytes"] <= 8 << 20
    air.ends[1].receive = read
    assert_all_delivered(air)


def test_an_idle_link_is_nearly_silent_and_stays_up():
    air = Air(half_duplex=True)
    air.run(10)
    assert sum(frame.duration_s for frame in air.frames[0]) < 0.15
    assert air.stats(0)["up"]
    assert air.stats(0)["snr_db"] == 20


@pytest.mark.parametrize(
    ("other", "counter", "words"),
    [
        ({"address": 1, "peer": 2}, "echoes", "this station's own"),
        ({"address": 3, "peer": 4}, "foreign", "station 3 is heard calling station 4"),
        ({"address": 2, "peer": 3}, "foreign", "station 2 is heard calling station 3"),
        ({"address": 2, "peer": 1, "half_duplex": True}, "foreign", "half duplex"),
        ({"address": 2, "peer": 1}, "up", "does not hear this station"),
    ],
)
def test_a_station_says_why_it_has_no_link(other, counter, words):
    end = mac.Protocol(SLOW_WLAN)
    assert "nothing is heard" in end.stats(0)["problem"]
    caller = mac.Protocol(SLOW_WLAN, **other)
    (greeting,) = caller.transmit(0) + caller.transmit(0.02 * ("half_duplex" in other))
    end.hear(greeting.payload, 0, 20)
    stats = end.stats(0)
    assert words in stats["problem"]
    assert stats[counter] == (counter != "up")
    assert math.isnan(stats["snr_db"])


@pytest.mark.parametrize(
    "bad",
    [
        {"address": 2},
        {"peer": 70000},
        {"turnaround": -1},
        {"turnaround": math.nan},
        {"modulation": "8psk"},
        {"fec": "turbo"},
        {"length": 10},
        {"pilot_spacing": 7},
        {"queue_time": 0},
    ],
    ids=str,
)
def test_a_bad_argument_is_named(bad):
    with pytest.raises(ValueError, match=next(iter(bad))):
        mac.Protocol(SLOW_WLAN, **bad)


@pytest.mark.parametrize("message", [b"", bytes(65536), "text"], ids=["empty", "long", "text"])
def test_a_bad_message_is_refused(message):
    with pytest.raises((ValueError, TypeError), match="message"):
        mac.Protocol(SLOW_WLAN).send(message)
