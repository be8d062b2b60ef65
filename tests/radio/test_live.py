# SPDX-License-Identifier: GPL-3.0-or-later
"""Pipes that stay open, and streams that go on past a loss."""

import select
from subprocess import PIPE

import numpy as np
import pytest
from gnuradio.sefdm import Waveform
from gnuradio.sefdm.radio.stream import BurstMaker
from gnuradio.sefdm.radio.transfer import LiveAssembler, Piece
from support.command import SEFDM, sefdm
from support.sockets import running


def line(transfer, index, count=0):
    return Piece(transfer, index, count, 7 * index, f"line {index}\n".encode()).to_bytes()


@pytest.mark.parametrize("flags", [[], ["--preset", "wlan-half", "--stream-rate", "6M"]], ids=str)
def test_each_line_comes_out_before_the_next_goes_in(flags):
    pipes = ["--in", "-", "--out", "-", *flags]
    with (
        running(*SEFDM, "tx", *pipes, stdin=PIPE, stdout=PIPE, bufsize=0) as tx,
        running(*SEFDM, "rx", *pipes, stdin=tx.stdout, stdout=PIPE, bufsize=0) as rx,
    ):
        for text in (b"x\n", b"a longer line\n" * 20, b"y\n"):
            tx.stdin.write(text)
            assert select.select([rx.stdout], [], [], 60)[0]
            assert rx.stdout.read(1000) == text
        tx.stdin.close()
        assert (tx.wait(60), rx.wait(60)) == (0, 0)


def test_a_stream_is_joined_late_and_goes_on_past_a_loss(tmp_path):
    maker = BurstMaker(Waveform(), 1.92e6)
    payloads = [line(5, 3), line(5, 4), line(5, 7), line(5, 8, count=9)]
    np.concatenate([maker.make(payload) for payload in payloads]).tofile(tmp_path / "live.cf32")
    flags = ["rx", "--in", tmp_path / "live.cf32", "--out", "-"]
    result = sefdm(*flags, "--stream", status=1)
    assert result.stdout == "line 3\nline 4\nline 7\nline 8\n"
    assert "gap: joined after 3 packets (21 bytes)" in result.stderr
    assert "gap: lost 2 packets (14 bytes) at byte 14 of the output" in result.stderr
    result = sefdm(*flags, status=1)
    assert not result.stdout
    assert "--stream" in result.stderr


def test_a_stream_follows_a_new_sender_and_skips_repeats():
    notes = []
    stream = LiveAssembler(None, notes.append)
    for payload in [line(1, 0), line(1, 1), line(1, 1), line(2, 0), line(2, 2, count=3)]:
        assert not stream.done
        stream.add(payload, 0)
    assert (stream.packets, stream.duplicates, stream.missing()) == (4, 1, [range(3, 4)])
    assert (stream.done, stream.complete) == (True, False)
    assert notes[0] == "another sender has begun"


def test_a_foreign_packet_stays_out_of_a_stream():
    stream = LiveAssembler(None, lambda note: None)
    for payload in [line(1, 0), b"a beacon", line(1, 1, count=2)]:
        stream.add(payload, 700)
    assert (stream.bytes, stream.other_packets, stream.complete) == (14, 1, True)


def test_plain_packets_show_gaps_by_their_frame_numbers():
    stream = LiveAssembler(None, lambda note: None)
    for sequence in [*range(65536), 0, 3, 0, 1]:  # they wrap, lose two, and start again
        stream.add(b"x", sequence)
    assert stream.missing() == [range(65537, 65539)]
