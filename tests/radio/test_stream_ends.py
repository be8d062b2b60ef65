# SPDX-License-Identifier: GPL-3.0-or-later
"""What `rx --stream` makes of a sender that stops early or starts again."""

import numpy as np
import pytest
from gnuradio.sefdm import Waveform
from gnuradio.sefdm.radio.stream import BurstMaker
from gnuradio.sefdm.radio.transfer import Assembler, LiveAssembler, Piece
from support.command import sefdm_json


def test_a_file_without_its_end_does_not_replace_an_older_one(tmp_path):
    maker = BurstMaker(Waveform(), 1.92e6)
    bursts = [maker.make(Piece(5, k, 4, 3 * k, b"abc").to_bytes()) for k in range(2)]
    np.concatenate(bursts).tofile(tmp_path / "cut.cf32")
    (tmp_path / "copy").write_text("older")
    got = sefdm_json("rx", "--in", "cut.cf32", "--out", "copy", "--stream", cwd=tmp_path, status=1)
    assert (got["missing"], got["complete"]) == ([2, 3], False)
    assert (tmp_path / "copy").read_text() == "older"
    assert (tmp_path / "copy.partial").read_text() == "abcabc"


def test_a_pipe_may_be_left_before_its_end():
    stream = LiveAssembler(None, pytest.fail)
    stream.add(Piece(5, 0, 0, 0, b"abc").to_bytes(), 0)
    stream.finish(0)
    assert not stream.missing()


@pytest.mark.parametrize("numbers", [[0, 0, 0], [*range(40_000), 0, 1]], ids=["short", "long"])
@pytest.mark.parametrize("live", [True, False])
def test_a_sender_of_plain_packets_that_starts_again_loses_none(numbers, live):
    assembler = LiveAssembler(None, pytest.fail) if live else Assembler(None)
    for sequence in numbers:
        assembler.add(b"ping", sequence)
    assert (assembler.result.packets, assembler.result.missing()) == (len(numbers), [])
