# SPDX-License-Identifier: GPL-3.0-or-later
"""The design tool: that it made the shipped tables, and that its predictions come true."""

import dataclasses

import pytest
from gnuradio import sefdm
from gnuradio.sefdm import design, sim
from support import matched_spec

W = sefdm.Waveform.preset("wlan-matched")


def packet_errors(link, ebn0_db, frames):
    results = sim.sweep(link, ebn0_db, min_errors=1e12, max_bits=frames * link.frame_bits)
    return results.curves[0].points[0].per


def test_a_shipped_table_comes_from_its_seed():
    """The quickest of them. `python -m gnuradio.sefdm.design` makes them all."""
    assert design.remake("matched-4/5", "qpsk") == design.shipped("matched-4/5", "qpsk")


@pytest.mark.parametrize("fec", matched_spec.CODES)
@pytest.mark.parametrize("modulation", ["qpsk", "16qam", "64qam", "256qam"])
def test_no_shipped_code_has_a_codeword_of_two_bits_from_32_bytes_up(fec, modulation):
    """That takes two columns in the same rows, whose shifts differ by the same in each."""
    shifts = design.shipped(fec, modulation).shifts
    for size in range(288 // (30 - len(shifts)), 300):
        turns = [column[column >= 0] * size // 1000 for column in shifts.T]
        shapes = {
            (*(column >= 0), *(turn - turn[0]) % size)
            for column, turn in zip(shifts.T, turns, strict=True)
        }
        assert len(shapes) == 30, size


def test_a_long_frame_decodes_just_above_the_predicted_threshold():
    predicted = design.shipped(W.fec, W.modulation).threshold_db(W)
    link = sim.Link(W, payload_len=4096)
    assert packet_errors(link, predicted + 0.25, 6) == 0
    assert packet_errors(link, predicted - 0.25, 3) == 1


def test_a_design_for_another_alpha_beats_the_shipped_code_there():
    w = W.replace(alpha=0.6, modulation="qpsk")
    code = design.search_code(w, generations=20, rounds=12)
    ebn0_db = code.threshold_db(w) + 0.6
    own, shipped = (sim.Link(w, code=each, payload_len=500) for each in (code, None))
    assert packet_errors(own, ebn0_db, 30) < 0.2 < 0.8 < packet_errors(shipped, ebn0_db, 30)
    assert own.to_dict() != shipped.to_dict()


def test_a_code_is_kept_by_its_fields():
    code = design.shipped(W.fec, W.modulation)
    assert design.MatchedCode(**dataclasses.asdict(code)) == code


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda table: "", "30 columns"),
        (lambda table: table.rpartition("\n")[0], "12 rows"),
        (lambda table: table.replace(":0;", ":1000;"), "shifts under 1000"),
        (lambda table: "99 " + table.partition(" ")[2], "each of the 30 columns once"),
        (lambda table: table.replace(" 29:0;", " 29:5;"), "parity columns"),
        (lambda table: table.replace(" 29:0;", ";"), "parity columns"),
    ],
)
def test_a_damaged_table_is_refused(damage, message):
    with pytest.raises(ValueError, match=message):
        design.MatchedCode(W.fec, W.modulation, damage(design.shipped(W.fec, W.modulation).table))


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: design.search_code(W.replace(fec="ldpc-1/2")), "fec is 'ldpc-1/2'"),
        (lambda: design.search_code(W, generations=0), "generations is 0"),
        (lambda: design.search_code(W, margin=float("nan")), "margin is nan"),
        (lambda: design.search_code(W.replace(alpha=0.3), generations=2), "found no code"),
        (lambda: sim.Link(W, code=design.shipped(W.fec, "qpsk")), "code is for qpsk"),
    ],
)
def test_bad_arguments_are_named(make, message):
    with pytest.raises(ValueError, match=message):
        make()
