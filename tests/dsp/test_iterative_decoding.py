# SPDX-License-Identifier: GPL-3.0-or-later
"""The loop between detector and decoder, in whole packets."""

import logging

import numpy as np
import pytest
from gnuradio import sefdm
from gnuradio.sefdm import _native, dsp, reference
from support import air

HALF = sefdm.Waveform.preset("wlan-half")


def stream(w, count, size, snr_db, seed=0):
    rng = np.random.default_rng(seed)
    sent = air.payloads(count, size, seed)
    parts = [air.impaired(w, x, snr_db, rng, 20e3, rng.random()) for x in air.frames(w, sent)]
    return sent, np.concatenate(parts)


def test_half_the_band_is_delivered_at_two_and_a_half_decibels():
    # About 96 % arrive, so 88 % of 200 is five standard deviations away.
    assert air.delivery(HALF, 200, 200, 2.5, 20e3) >= 0.88


def test_a_single_pass_is_not_enough_there():
    assert air.delivery(HALF, 10, 200, 4, 20e3, iterations=1) == 0


@pytest.mark.parametrize("guard", air.GUARDS)
@pytest.mark.parametrize(
    ("modulation", "fec", "alpha", "snr_db"),
    [
        ("bpsk", "conv-1/2", 0.35, 5),
        ("qpsk", "conv-1/2", 0.5, 6.5),
        ("16qam", "conv-1/2", 0.7, 12),
        ("64qam", "ldpc-1/2", 0.9, 17),
    ],
)
def test_every_guard_and_constellation_converges_through_an_echo(
    guard, modulation, fec, alpha, snr_db
):
    w = HALF.replace(guard=guard, modulation=modulation, fec=fec, alpha=alpha)
    assert air.delivery(w, 10, 200, snr_db, 20e3, draw_taps=lambda: (0.9, 0, 0, 0.44j)) >= 0.9


@pytest.mark.parametrize("subcarriers", [1, 5, 65, 2048])
def test_any_number_of_subcarriers_converges(subcarriers):
    w = HALF.replace(subcarriers=subcarriers, symbol_len=max(8, 2 * subcarriers), guard_len=4)
    assert air.delivery(w, 3, 1000 if subcarriers > 64 else 50, 4) == 1


@pytest.mark.parametrize("detector", ["mmse", "kbest"])
def test_a_named_detector_iterates_only_when_asked(detector):
    w = HALF.replace(alpha=0.6)
    assert air.delivery(w, 10, 200, 3, detector=detector) <= 0.3
    assert air.delivery(w, 10, 200, 3, detector=detector, iterations=10) >= 0.8


def test_the_loop_stops_at_a_good_crc_and_gives_up_on_noise():
    def rounds(snr_db):
        packets, _ = air.receive_all(HALF, stream(HALF, 20, 200, snr_db)[1], keep_failed=True)
        assert len(packets) >= 15
        return np.mean([p.rounds for p in packets]), np.mean([p.crc_ok for p in packets])

    strong, weak, hopeless = rounds(15), rounds(3), rounds(-1)
    assert strong[0] < 3 < weak[0] and strong[1] == 1
    assert hopeless[0] < 10 and hopeless[1] == 0


def test_symbols_under_a_burst_of_noise_are_erased_and_a_frame_of_it_is_given_up():
    rng, (frame,) = np.random.default_rng(0), air.frames(HALF, [bytes(200)])
    symbols = frame[-41 * HALF.symbol_period :].reshape(41, -1)

    def receive(places):
        symbols[places] = air.noisy(np.zeros(symbols[places].size), 0.5, rng).reshape(-1, 80)
        (packet,), _ = air.receive_all(HALF, air.noisy(frame, 4e-4, rng), keep_failed=True)
        return packet

    assert receive([9, 10, 11, 12]).crc_ok
    ruined = receive([place for place in range(41) if place % 7])
    assert not ruined.crc_ok and ruined.rounds < 15


@pytest.mark.parametrize("iterations", [1, 2, 5])
def test_rounds_are_bounded(iterations):
    y = stream(HALF, 10, 200, 1)[1]
    packets, _ = air.receive_all(HALF, y, keep_failed=True, iterations=iterations)
    # A second try adds one decoding.
    assert iterations <= max(p.rounds for p in packets) <= iterations + 1


@pytest.mark.parametrize("iterations", [0, -1, 65, 1.5, "3"])
def test_bad_iterations_are_refused(iterations):
    with pytest.raises((ValueError, TypeError), match="iterations"):
        dsp.Receiver(HALF, iterations=iterations)


def test_a_combination_that_cannot_converge_is_warned_of_and_still_searched(caplog):
    with caplog.at_level(logging.WARNING):
        dsp.Receiver(HALF)
        assert not caplog.records
        w = HALF.replace(fec="conv-3/4", alpha=0.49)
        assert air.delivery(w, 3, 100, 30) == 1
    assert ["does not converge" in record.message for record in caplog.records] == [True]


@pytest.mark.parametrize(("modulation", "fec"), [("qpsk", "conv-3/4"), ("16qam", "conv-1/2")])
def test_the_limit_that_is_warned_by_is_where_the_reference_stops_converging(modulation, fec):
    least = _native.least_converging_alpha(HALF.replace(modulation=modulation, fec=fec))

    def converges(alpha):
        w, rng = HALF.replace(modulation=modulation, fec=fec, alpha=alpha), np.random.default_rng(0)
        bits = rng.integers(2, size=570, dtype=np.uint8)
        coded = dsp.fec_encode(fec, bits).ravel()
        padding = rng.integers(2, size=-len(coded) % w.bits_per_symbol, dtype=np.uint8)
        points = dsp.map_bits(modulation, np.r_[coded, padding]).reshape(-1, w.subcarriers)
        matrix = dsp.modulate(w, np.eye(w.subcarriers)).T
        rounds = reference.iterate(matrix, points @ matrix.T, 1e-3, modulation, fec, len(bits), 10)
        return any((guess == bits).all() for guess in rounds)

    assert converges(least + 0.06)
    assert not converges(least - 0.12)


@pytest.mark.parametrize("chunk", [None, 777])
@pytest.mark.parametrize("w", [HALF, HALF.replace(fec="none", alpha=0.8)], ids=["coded", "uncoded"])
def test_threads_change_nothing(w, chunk):
    # Near the threshold, with frames cut short and ruined, every path is taken.
    _, y = stream(w, 40, 200, 1.5 if w.fec != "none" else 8.5)
    y = np.delete(y, np.r_[9000:11000, 50000:50500])

    def receive(threads):
        rx = dsp.Receiver(w, threads=threads, keep_failed=True)
        pieces = np.split(y, range(chunk, len(y), chunk)) if chunk else [y]
        packets = [p for piece in pieces for p in rx.receive(piece)] + rx.flush()
        return packets, rx.counters, rx.losses()

    alone = receive(1)
    assert {p.crc_ok for p in alone[0]} == {True, False}
    assert receive(2) == alone
    assert receive(5) == alone
