# SPDX-License-Identifier: GPL-3.0-or-later
"""The transfer format and the assembly of files, without any signal."""

import contextlib
import os
import random

import pytest
from gnuradio.sefdm.radio.stream import Draft
from gnuradio.sefdm.radio.transfer import MAGIC, Assembler, LiveAssembler, Piece, split
from hypothesis import given, settings
from hypothesis import strategies as st

DATA = random.Random(1).randbytes(950)


def payloads(tmp_path, data=DATA, size=100, passes=1, pipe=False):
    if pipe:
        source, writer = os.pipe()
        os.write(writer, data)
        os.close(writer)
    else:
        (source := tmp_path / "in").write_bytes(data)
    with open(source, "rb") as file:
        return [piece.to_bytes() for piece in split(file, size, passes)]


def assemble(path, packets, wanted=None, sequences=None, failed=0):
    with contextlib.closing(Draft(path)) as draft:
        assembler = Assembler(draft, wanted)
        for sequence, payload in zip(sequences or range(len(packets)), packets, strict=True):
            assembler.add(payload, sequence)
        written = assembler.finish(failed)
    return written, [i for gap in assembler.result.missing() for i in gap]


def test_version_1_is_read_and_a_newer_one_refused():
    stored = bytes.fromhex("d38e5346 01 01 0000002a 00011170 00011171 000000100000") + b"hi"
    assert Piece.from_bytes(stored) == Piece(42, 70_000, 70_001, 1 << 20, b"hi", repeats=True)
    assert Piece.from_bytes(stored).to_bytes() == stored
    with pytest.raises(ValueError, match=r"version 2.*upgrade"):
        Piece.from_bytes(stored[:4] + b"\x02" + stored[5:])


@pytest.mark.parametrize("pipe", [False, True])
@pytest.mark.parametrize("data", [b"", b"x", DATA[:100], DATA], ids=len)
def test_shuffled_and_duplicated_packets_give_the_file(tmp_path, data, pipe):
    packets = payloads(tmp_path, data, pipe=pipe) * 2
    random.Random(2).shuffle(packets)
    assert assemble(tmp_path / "out", packets) == (tmp_path / "out", [])
    assert (tmp_path / "out").read_bytes() == data


@pytest.mark.parametrize("lost", [[0], [9], [3, 4, 7], list(range(1, 10))])
def test_lost_packets_are_named_and_an_older_file_is_kept(tmp_path, lost):
    (out := tmp_path / "out").write_bytes(b"precious")
    (tmp_path / "out.partial").write_bytes(b"an earlier try")
    kept = [p for i, p in enumerate(payloads(tmp_path)) if i not in lost]
    written, missing = assemble(out, kept)
    assert missing == lost
    assert out.read_bytes() == b"precious"
    assert (tmp_path / "out.partial").read_bytes() == b"an earlier try"
    holed = bytes(0 if i // 100 in lost else byte for i, byte in enumerate(DATA))
    assert written.name == "out.2.partial"
    assert written.read_bytes().ljust(len(DATA), b"\0") == holed


def test_nothing_is_written_when_nothing_arrives(tmp_path):
    assert assemble(tmp_path / "out", []) == (None, [0])
    assert not list(tmp_path.iterdir())


def test_a_pipe_whose_end_is_lost_is_incomplete(tmp_path):
    written, missing = assemble(tmp_path / "out", payloads(tmp_path, pipe=True)[:-1])
    assert (written.name, missing) == ("out.partial", [10])


def test_more_packets_than_a_frame_can_number(tmp_path):
    data = random.Random(3).randbytes(66_000)
    packets = payloads(tmp_path, data, size=1)
    assert assemble(tmp_path / "out", packets[:1] + packets[65_537:])[1] == [*range(1, 65_537)]
    assert assemble(tmp_path / "out", packets)[0].read_bytes() == data


def test_two_transfers_are_never_mixed(tmp_path):
    first, second = payloads(tmp_path)[:5], payloads(tmp_path, DATA[::-1])
    assert assemble(tmp_path / "out", first + second)[1] == [5, 6, 7, 8, 9]
    assert assemble(tmp_path / "out", first + second, wanted=2)[0].read_bytes() == DATA[::-1]


@pytest.mark.parametrize(("lost", "length"), [({2, 3, 7}, 950), ({2, 3, 13}, 300)])
def test_a_stream_gets_only_what_is_in_order(tmp_path, lost, length):
    packets = [p for i, p in enumerate(payloads(tmp_path, passes=2, pipe=True)) if i not in lost]
    reader, writer = os.pipe()
    assemble(f"/dev/fd/{writer}", packets)
    assert os.read(reader, 2000) == DATA[:length]
    os.close(reader), os.close(writer)


@pytest.mark.parametrize(
    ("sequences", "failed", "missing"),
    [
        ([0, 1, 2], 0, []),
        ([0, 0, 0], 0, []),
        ([1, 2, 4], 1, [0, 3]),
        ([0, 1, 2], 1, [3]),
        ([0, 1, 1], 0, [2]),
    ],
)
def test_plain_packets_are_joined_and_gaps_show(tmp_path, sequences, failed, missing):
    written, found = assemble(tmp_path / "out", [b"a", b"b", b"c"], None, sequences, failed)
    assert found == missing
    assert written.read_bytes() == b"abc"
    assert written.name == ("out.partial" if missing else "out")


def test_a_stray_packet_does_not_displace_a_transfer(tmp_path):
    packets = [b"stray" * 300, *payloads(tmp_path), b"stray"]
    assert assemble(tmp_path / "out", packets)[0].read_bytes() == DATA
    assert (tmp_path / "out.plain.partial").read_bytes() == b"stray" * 300


@pytest.mark.parametrize("kind", [Assembler, LiveAssembler])
def test_packets_of_a_newer_format_are_only_counted(tmp_path, kind):
    notes, ours, newer = [], payloads(tmp_path), MAGIC + b"\x09" + bytes(40)
    with contextlib.closing(Draft(tmp_path / "out")) as draft:
        assembler = kind(draft, report=notes.append)
        for payload in [newer, *ours[:5], newer, *ours[5:]]:
            assembler.add(payload, 0)
        assert assembler.finish(0).read_bytes() == DATA
    assert assembler.other_packets == 2
    assert ["version 9" in note for note in notes] == [True]


def test_a_loop_is_waited_for_until_it_has_nothing_new(tmp_path):
    packets, assembler = payloads(tmp_path), Assembler(None)
    for payload in packets[6:]:
        assembler.add(payload, 0)
    assert assembler.ended and not assembler.done
    laps = [all([assembler.add(payload, 0) for payload in packets[1:]]) for _ in range(5)]
    assert laps == [True, True, True, False, False]
    assert assembler.add(packets[0], 0) and assembler.done


def test_an_interrupt_during_the_last_write_leaves_the_file_incomplete(tmp_path):
    def interrupt(data):
        raise KeyboardInterrupt

    with contextlib.closing(Draft(tmp_path / "out")) as draft:
        assembler = Assembler(draft)
        draft.file.write = interrupt
        with pytest.raises(KeyboardInterrupt):
            assembler.add(payloads(tmp_path, b"only")[0], 0)
        assert assembler.finish(0).name == "out.partial"


def test_a_file_that_changes_is_not_sent_as_whole(tmp_path):
    (path := tmp_path / "in").write_bytes(DATA * 100)
    with path.open("rb") as file, pytest.raises(ValueError, match="changed"):
        for _ in split(file, 100):
            os.truncate(path, 500)


small = st.integers(0, 5)


@settings(deadline=None, derandomize=True, database=None, max_examples=200)
@given(st.lists(st.builds(Piece, st.just(1), small, small, small, st.binary(max_size=2))))
def test_contradictory_packets_never_add_up_to_a_file_with_holes(pieces):
    assembler = Assembler(None, 1)
    for piece in pieces:
        assembler.add(piece.to_bytes(), 0)
    assembler.add(MAGIC + b"short", 0)
    result = assembler.result
    assert result.complete == (not result.missing())
    if result.complete:
        assert result.packets == result.count
        ends = {p.offset + len(p.data) for p in pieces if p.index == result.count - 1}
        assert result.bytes in ends
