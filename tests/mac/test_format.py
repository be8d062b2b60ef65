# SPDX-License-Identifier: GPL-3.0-or-later
"""A peer written from the manual's page on the format, first honest and then hostile."""

import struct
import tracemalloc
import zlib

import numpy as np
import pytest
from gnuradio import sefdm
from gnuradio.sefdm import mac
from hypothesis import given, settings
from hypothesis import strategies as st
from support.link_air import Air

W = sefdm.Waveform.preset("nb-iot-30k", sample_rate=30e6)
GREETING, SEARCHING, ANSWER, POLL, REPORT, HALF_DUPLEX = 1, 2, 4, 8, 16, 32
FIRST_NUMBER, FIRST_OFFSET = 2**32 - 32, 2**32 - 2**15
HEADER = ">IBIHbBBBHHB"
FIELDS = (
    "number",
    "pending",
    "ack",
    "held",
    "snr",
    "ripple",
    "spare",
    "room",
    "left",
    "wait",
    "count",
)


def piece(at, data, early=False):
    return struct.pack(">IH", (FIRST_OFFSET + at) % 2**32, len(data) + 2**15 * early) + data


class Peer:
    """Station 2, linked to a real station 1."""

    TOKEN = 0x12345678

    def __init__(self, half_duplex=False):
        self.end = mac.Protocol(W, 1, 2, half_duplex, modulation="qpsk", fec="none", seed=0)
        self.now, self.key, self.number, self.flags = 0, 0, FIRST_NUMBER, HALF_DUPLEX * half_duplex
        (hello,) = self.end.transmit(0)
        assert hello.payload[:6] == bytes([0xA1, GREETING | SEARCHING | self.flags, 0, 2, 0, 1])
        token, _, _ = struct.unpack(">IIH", hello.payload[6:-4])
        assert self.send_raw(GREETING, struct.pack(">IIH", self.TOKEN, token, 0))
        self.key = token ^ self.TOKEN

    def send_raw(self, flags, body):
        data = bytes([0xA1, flags | self.flags, 0, 1, 0, 2]) + body
        check = zlib.crc32(data, 0 if flags & GREETING else self.key)
        return self.end.hear(data + check.to_bytes(4), self.now, 20)

    def send(self, rest=b"", flags=ANSWER, **fields):
        usual = {"number": self.number % 2**32, "ack": FIRST_NUMBER - 1, "room": 255, "held": 65535}
        self.number += 1
        values = dict.fromkeys(FIELDS, 0) | usual | fields
        return self.send_raw(flags, struct.pack(HEADER, *values.values()) + rest)

    def listen(self):
        self.now += 0.01
        return self.end.transmit(self.now)

    def read(self):
        payload = self.listen()[-1].payload
        assert payload[-4:] == zlib.crc32(payload[:-4], self.key).to_bytes(4)
        return dict(zip(FIELDS, struct.unpack_from(HEADER, payload, 6), strict=True)), payload[
            26:-4
        ]


def test_pieces_are_gathered_and_acknowledged_selectively():
    peer, stream = Peer(), b"\0\5hello\0\1!"
    peer.send(piece(0, stream[:3]))
    peer.number += 1  # lost
    peer.send(piece(6, stream[6:]), pending=2)
    header, rest = peer.read()
    assert (header["ack"], header["count"], rest) == (FIRST_NUMBER + 2, 1, b"\2")
    assert (header["number"], header["snr"], header["held"]) == (FIRST_NUMBER, 0, 100)
    assert peer.end.receive() == []
    peer.send(piece(3, stream[3:6]))
    assert peer.end.receive() == [b"hello", b"!"]


def test_an_early_message_is_delivered_at_once_and_never_again():
    peer, stream = Peer(), b"\0\5hello\0\1!\0\1?"
    early = piece(7, stream[7:10], early=True)
    peer.send(early)
    assert peer.end.receive() == [b"!"]
    peer.send(early + piece(0, stream) + early)
    assert peer.end.receive() == [b"hello", b"?"]


def test_only_what_the_acknowledgement_shows_lost_is_sent_again():
    peer = Peer()
    peer.send(snr=-40)
    peer.listen()
    for message in (b"a", b"b", b"c"):
        peer.end.send(message)
        peer.now -= 0.009
        header, rest = peer.read()
    assert rest.endswith(piece(6, b"\0\1c"))
    peer.send(bytes([0b110]), ack=header["number"], count=1, snr=-40)
    assert peer.read()[1] == piece(3, b"\0\1b")
    assert peer.end.stats(peer.now)["snr_db"] == 10


def test_a_report_aligns_until_it_expires():
    peer = Peer()
    peer.send(b"\0\5" + struct.pack("Bbbbb", 40, 80, 0, 0, -60), flags=ANSWER | REPORT)
    report = peer.listen()[-1].report
    assert np.allclose(report.taps, [0.8, -0.6j])
    assert report.noise_var == pytest.approx(0.01)
    peer.now += 1
    assert peer.listen()[-1].report is None


@pytest.mark.parametrize(
    "frame",
    [
        {"rest": piece(0, b"\0\1a")[:-1]},
        {"rest": piece(0, b"\0\1a") + piece(2**20, b"far")},
        {"rest": piece(0, b"\0\1a"), "ack": FIRST_NUMBER + 9},
        {"rest": b"\0\3\0\0\0" + piece(0, b"\0\1a"), "flags": REPORT},
        {"rest": b"\0\2\0\1", "flags": REPORT},
        {"rest": piece(0, b"\0\1a") + piece(3, b"\0\2a", early=True)},
        {"count": 9},
        {"flags": 64},
    ],
    ids=["cut", "far", "unsent", "zero-taps", "half-a-tap", "early", "bitmap", "flag"],
)
def test_a_malformed_frame_is_counted_and_changes_nothing(frame):
    peer = Peer()
    assert not peer.send(**frame)
    assert peer.end.stats(0)["malformed"] == 1
    assert peer.send(piece(0, b"\0\1z"))
    assert peer.end.receive() == [b"z"]


def test_another_version_is_named():
    end = mac.Protocol(W)
    assert not end.hear(b"\xa2" + bytes(40), 0, 20)
    assert "version 2" in end.stats(0)["problem"]


BYTE, SHORT = st.integers(0, 255), st.integers(0, 65535)
HEADERS = st.fixed_dictionaries(
    {"flags": st.sampled_from([0, ANSWER, POLL | ANSWER, REPORT, GREETING]) | BYTE},
    optional=dict.fromkeys(["pending", "ripple", "spare", "room"], BYTE)
    | dict.fromkeys(["held", "left", "wait"], SHORT)
    | {"number": st.integers(0, 2**32 - 1), "snr": st.integers(-128, 127)}
    | {"ack": st.integers(FIRST_NUMBER - 2, FIRST_NUMBER + 8), "count": st.integers(0, 2)},
)
DATA = st.binary(max_size=20) | st.sampled_from([b"\0\0", b"\0\1a"])
PIECES = st.builds(piece, st.integers(-9, 30) | st.integers(0, 2**32), DATA, st.booleans())
BODIES = st.lists(PIECES | st.binary(max_size=9), max_size=3).map(b"".join)


@settings(max_examples=150, deadline=None, derandomize=True, database=None)
@given(st.booleans(), st.lists(st.tuples(HEADERS, BODIES), max_size=12))
def test_no_frame_with_a_good_check_crashes_a_station(half_duplex, frames):
    peer, used = Peer(half_duplex), 0
    for header, body in frames:
        peer.end.send(bytes(3000))
        used += peer.send(body, **header)
        assert all(len(frame.payload) <= 4096 for frame in peer.listen())
        assert all(peer.end.receive())
    stats = peer.end.stats(peer.now)
    assert used + stats["malformed"] + stats["stale"] + stats["foreign"] == len(frames)


@pytest.mark.parametrize("early", [False, True])
def test_scattered_pieces_cannot_grow_a_station(early):
    peer = Peer()
    tracemalloc.start()
    try:
        for at in range(1, 2**21, 2**14):
            peer.send(b"".join(piece(at + 4 * k, b"\0\1x", early) for k in range(100)))
        held, _ = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    assert held < (1e5 if early else 3e6)
    assert peer.end.stats(0)["malformed"] > 60


def test_altered_copies_of_real_frames_do_not_disturb_a_link():
    air, sent = Air(), 0
    air.saturate(0, size=300)
    air.run(0.1)
    for _ in range(2000):
        payload = bytearray(air.rng.choice(air.frames[0]).payload)
        payload[air.rng.randrange(min(len(payload), 40))] ^= air.rng.randrange(1, 256)
        cut = air.rng.choice([len(payload), air.rng.randrange(len(payload))])
        sent += not air.ends[1].hear(bytes(payload[:cut]), air.now, 20)
        air.run(2e-4)
    air.drain()
    assert air.received[1] == air.accepted[0]
    assert sent == 2000 == sum(air.stats(1)[k] for k in ("malformed", "stale", "foreign", "echoes"))
